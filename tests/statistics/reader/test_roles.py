"""Each kind of file is read as its owner meant it, or is asked about with that reading among the answers.

A sample is written here as text: 5 is a failure, 5+ is still running, 5- is left-censored, 2:5 is an
interval, 1/5 entered at 1, and 5x3 stands for three units. A bar ends a line of a file.
"""

import math

import pytest

import derive
from derive._statistics.reader.advice import Ambiguous

USUAL = "12 31+ 45 58 70+ 96"
TIMES = (12, 31, 45, 58, 70, 96)
COMPLETE = "12 31 45 58 70 96"


def table(header, *columns, gap=","):
    """The usual times, each followed by its words of these columns."""
    cells = [column.split(" " if "," not in column else ",") for column in columns]
    return "|".join([header, *(gap.join(map(str, row)) for row in zip(TIMES, *cells, strict=True))]).lstrip(
        "|"
    )


def states(header, failure, other, gap=","):
    return table(header, ",".join([failure, other, failure, failure, other, failure]), gap=gap)


def rows(text):
    found = []
    for word in text.split():
        word, _, count = word.partition("x")
        entry, _, word = word.rpartition("/")
        lower, _, upper = word.rstrip("+-").partition(":")
        lower, upper = float(lower), math.inf if word.endswith("+") else float(upper or lower)
        found.append((0 if word.endswith("-") else lower, upper, float(entry or 0), float(count or 1)))
    return sorted(found)


def rows_of(sample):
    columns = (sample.lower.clip(0), sample.upper, sample.entry.clip(0), sample.weights)
    return sorted(zip(*(column.round(9).tolist() for column in columns), strict=True))


@pytest.fixture
def path(tmp_path):
    def path(text):
        (tmp_path / "d.csv").write_text(text.replace("|", "\n") + "\n", "utf-8")
        return tmp_path / "d.csv"

    return path


READ = [
    # States.
    (states("Miles,Result", "broke", "did not fail"), USUAL),
    (states("Stunden;Zustand", "ausgefallen", "intakt", ";"), USUAL),
    (states("cycles,zz", "Fracture", "Run-out"), USUAL),
    (states("months,vital status", "Deceased", "Lost to follow-up"), USUAL),
    (states("time,Type", "F", "S"), USUAL),
    (states("time,Censoring", "Exact", "Right"), USUAL),
    (states("time,censored", "no", "yes"), USUAL),
    (states("hours,Still running?", "N", "Y"), USUAL),
    (states("days,alive", "0", "1"), USUAL),
    (states("days,remark", "", "still running"), USUAL),
    (states("days,", "", "+"), USUAL),
    (states("T,E", "1.0", "0.0"), USUAL),
    (table("time,event,censored", "1 0 1 1 0 1", "0 1 0 0 1 0"), USUAL),
    (table("time,status,smoking status,relapse", "1 0 1 1 0 1", "0 1 1 0 1 0", "1 1 0 0 0 1"), USUAL),
    (states("Time to failure (h)   State", "Failed", "Still running", "   "), USUAL),
    (states("hours state", "F", "S", " "), USUAL),
    (states("", "F", "S", " "), USUAL),
    # Legends.
    (states("Note: status 0 indicates a failure|time,status", "0", "1"), USUAL),
    (states("# event: 1 if still working, 0 otherwise|time,event", "0", "1"), USUAL),
    (states("Failures are coded 0|time,status", "0", "1"), USUAL),
    (states("Zero means that the unit broke|time,status", "0", "1"), USUAL),
    (states("time,status", "0", "1") + "||0 - failed; 1 - suspended", USUAL),
    (states("time,status", "2", "1") + "|Key: 1=alive 2=dead", USUAL),
    (states("time,Failed (0) or censored (1)", "0", "1"), USUAL),
    (states("time,Censored (1=yes)", "0", "1"), USUAL),
    (states("time;status [0: dead / 1: alive]", "0", "1", ";"), USUAL),
    (states("time,status_0_failed_1_running", "0", "1"), USUAL),
    (states("time,Failed (0/1)", "1", "0"), USUAL),
    (states("X = broken, O = intact|time,mark", "X", "O"), USUAL),
    (states("time,status|0 = failed,1 = censored", "0", "1"), USUAL),
    (states("Table 1. Failure times of lot 0|time,status", "1", "0"), USUAL),
    (table("sex: 0 = male, 1 = female|time,status,sex", "1 0 1 1 0 1", "0 1 1 0 1 0"), USUAL),
    (table("time,status,", "0 1 0 0 1 0", "0 = failure,1 = suspension,,,,"), USUAL),
    # Marks.
    ("12 31* 45 58 70* 96|* censored observation", USUAL),
    ("* denotes a failure|12* 31 45* 58* 70 96*", USUAL),
    ("hours|12|> 31|45|58|≥70|96", USUAL),
    ("12F, 31S, 45F, 58F, 70S, 96F", USUAL),
    ("Survival (weeks): 12, 31+, 45,|58, 70+, 96.", USUAL),
    ("Dauer|1,5|2,5+|<0,5", "1.5 2.5+ 0.5-"),
    ("result,qualifier|0.5,<|1.2,|0.5,<|3.1,", "0.5- 0.5- 1.2 3.1"),
    ("conc,detected|0.5,no|1.2,yes|0.4,no|3.1,yes", "0.5- 0.4- 1.2 3.1"),
    ("lead,LOD|ND,0.5|1.2,0.5|ND,0.4|3.1,0.4", "0.5- 0.4- 1.2 3.1"),
    ("concentration,censored|<0.5,1|1.2,0|<0.4,1|3.1,0", "0.5- 0.4- 1.2 3.1"),
    # Counts, bins and lists.
    ("Qty,State,Time|2,F,12|5,S,31|1,F,45", "12x2 31+x5 45"),
    (
        "Number in State,Last Inspected,State F or S,State End Time|2,0,F,10|3,10,F,20|7,20,S,20",
        "0:10x2 10:20x3 20+x7",
    ),
    ("Hours,No. of failures|10,2|20,5|35,3", "10x2 20x5 35x3"),
    ("km,vehicles|<10,3|10 – 20,5|20 to 40,4|40+,2", "10-x3 10:20x5 20:40x4 40+x2"),
    ('class,n|"(0,5]",3|"(5,10]",7|"(10,Inf]",2|Total,12', "0:5x3 5:10x7 10+x2"),
    ("from,to,count|0,10,4|10,20,9|20,,2", "0:10x4 10:20x9 20+x2"),
    ("month,deaths,withdrawn|1,3,0|2,5,2|4,2,6", "1x3 2x5 2+x2 4x2 4+x6"),
    ("hours,at risk,failures|10,20,3|20,17,5|30,12,2", "10x3 20x5 30x2 30+x10"),
    ("hours,failures,survivors|10,3,17|20,5,12|30,2,10", "10x3 20x5 30x2 30+x10"),
    ("Failures: 12, 45, 58, 96|Suspensions: 31, 70", USUAL),
    ("Failed|12|45|58|96||Still running|31|70", USUAL),
    ("Survivors;Broken|31;12|70;45|;58|;96", USUAL),
    ("unit,failure time,censoring time|a,12,|b,,31|c,45,|d,58,|e,,70|f,96,", USUAL),
    ("time,12,31,45,58,70,96|status,1,0,1,1,0,1", USUAL),
    # Second times.
    ("age at entry,age at exit,died|60,72,1|65,70,0|71,88,1", "60/72 65/70+ 71/88"),
    ("tstart,tstop,event|0,5,0|5,9,1|0,4,1", "5+ 5/9 4"),
    ("last seen OK,found failed (h)|0,10|10,20|30,40|10,30", "0:10 10:20 30:40 10:30"),
    ("start,end,duration|3,15,12|10,41,31|5,50,45", "12 31 45"),
    ("left,right,status|5,5,exact|7,7,censored|2,4,interval|3,3,left", "5 7+ 2:4 3-"),
    ("lower,upper,event|5,5,1|7,7,0|2,4,1", "5 7+ 2:4"),
    ("days,years,status|365,1,1|730,2,0|1095,3,1|183,0.5,1", "365 730+ 1095 183"),
    # Dates, durations and money.
    ("id,in,out|7,13/01/2020,25/01/2020|9,01/02/2020,03/03/2020", "12 31"),
    ('opened,closed|"Jan 1, 2020",13 January 2020|01FEB2020,2020-03-03', "12 31"),
    ("installed,failed,last seen|2020-01-01,2020-01-13,|2020-02-01,,2020-03-03", "12 31+"),
    ("on,off|2020-01-01T00:00Z,2020-01-01T14:00+02:00|2020-01-01 6:00 AM,2020-01-02 12:00 PM", "0.5 1.25"),
    (
        "start date,start time,end date,end time|"
        "2020-01-01,06:00,2020-01-01,18:00|2020-01-05,12:00,2020-01-07,00:00",
        "0.5 1.5",
    ),
    ("job,elapsed|17,1:30:00|23,0:45:00|31,26:15:00", "1.5 0.75 26.25"),
    ("lap (m:ss)|1:30|2:15|0:45+", "1.5 2.25 0.75+"),
    ("repair|1h 30m|45 min|2 h", "90 45 120"),
    ("wait|1 days 12:00:00|0 days 06:00:00", "1.5 0.25"),
    ("value,unit|2,days|12,hours|1,days", "48 12 24"),
    ("Police;Schaden|8841;1.250,50 €|8852;310,00 €|8860;99,90 €|8877;12 €", "1250.5 310 99.9 12"),
    ('loss|"$1,200"|$350|"$12,000"', "1200 350 12000"),
    # Lines.
    ("Voltage,20|Operator,Kim||" + states("time,status", "1", "0"), USUAL),
    ("Batch: 7|12|31|45|58|70|96", COMPLETE),
    ("Lifetimes = 12|31|45|58|70|96", COMPLETE),
    ("life,status|(hours),(-)|" + states("", "1", "0"), USUAL),
    ("# time status|" + states("", "1", "0", " "), USUAL),
    ("time  status|----  ------|" + states("", "1", "0", "    "), USUAL),
    ("name,time|A,1|B,2|Total,3", "1 2"),
    (",0|0,1.5|1,2.5|2,0.7", "1.5 2.5 0.7"),
    ("time status|7 12 1|9 31 0|14 45 1", "12 31+ 45"),
    ("Part Hours Status|Main pump 12 1|Fan 31 0|Oil cooler pipe 45 1", "12 31+ 45"),
    ("Unit     Hours  Failed|Unit 1      12  yes|Unit 2      31  no|Unit 10     45  yes", "12 31+ 45"),
    ("lower   upper|            5|    2       4|    7", "5- 2:4 7+"),
    ("Failure times of bearings|12 45 70|31 58 96", COMPLETE),
    ("Cycles|302,280,135,195|195,267,165,135", "302 280 135 195 195 267 165 135"),
    # Ordinary columns beside the lifetimes.
    (table("Life,Alloy", "X7 Y2 X7 X7 Y2 Y2"), COMPLETE),
    (table("hours,zz", "A B B A C A"), COMPLETE),
    (table("hours,zz", "Oven 1,Oven 2,Oven 2,Oven 1,Oven 1,Oven 2"), COMPLETE),
    (table("days,gender", "F M M F F M"), COMPLETE),
    (
        table(
            "time,status,age,weight,nodes",
            "1 0 1 1 0 1",
            "50 61 44 70 58 49",
            "70 81 66 90 72 59",
            "1 3 1 7 2 1",
        ),
        USUAL,
    ),
    (table("time,status,x1,x2", "1 0 1 1 0 1", "0.3 1.2 0.7 2.2 0.1 0.9", "0 1 1 0 0 1"), USUAL),
    (table("time,status,prior,wtime", "1 0 1 1 0 1", "0 10 0 0 10 0", "20 3 50 9 11 140"), USUAL),
    ("grade,hours|average,12|best,31|average,45", "12 31 45"),
    ("region,hours|NY,12|TX,31|SD,45", "12 31 45"),
    ("Lifetimes: " + ", ".join(map(str, range(1000, 3000))), " ".join(map(str, range(1000, 3000)))),
    ("Legend|0,failed|1,censored||" + states("time,status", "0", "1"), USUAL),
    (states("time,status", "0", "1") + "||Legend|0,failed|1,censored|n = 6", USUAL),
    (states("Version: 1|time,status", "1", "0"), USUAL),
    ("conc,ND|2.9,0|1,1|1,1|5,0", "1- 1- 2.9 5"),
    ("ticket,opened,closed|1001,3/14/2020,4/2/2020|1002,3/20/2020,5/1/2020", "19 42"),
    ("runner,finish|12,3:00:00|47,2:30:00|33,4:15:00", "3 2.5 4.25"),
    ("time,status,visits,weight|12,1,1,70|12,1,3,81|31,0,1,66|45,1,7,90|58,0,2,72", "12 12 31+ 45 58+"),
    (
        table(
            "time,status,age at diagnosis,cd4 count",
            "1 0 1 1 0 1",
            "9 40 30 20 51 33",
            "300 85 410 77 260 190",
        ),
        USUAL,
    ),
    (
        "part              hours|fan                  12|belt                 31|main oil pump seal   45",
        "12 31 45",
    ),
    ("ageentry,age,death|60,72,1|65,70,0|71,88,1", "60/72 65/70+ 71/88"),
    ("time,status,id,number,size|12,1,7,1,3|12,1,8,3,1|31,0,9,1,1|45,1,11,7,2", "12 12 31+ 45"),
    (
        "time,zz|" + "|".join(f"{n * n},{n % 3 + 1}" for n in range(1, 16)),
        " ".join(str(n * n) for n in range(1, 16)),
    ),
    (table("days,sex", "1 0 1 1 0 1"), COMPLETE),
    (table("arm: 0 = placebo, 1 = drug|days,arm", "1 0 1 1 0 1"), COMPLETE),
    (table("time,status,stage", "1 0 1 1 0 1", "1 3 2 4 2 1"), USUAL),
    (table("time,status,prior failures", "1 0 1 1 0 1", "0 3 2 0 4 1"), USUAL),
    (table("duration,spell", "1 1 1 1 1 1"), COMPLETE),
    ("hours,status,zz|12,1,1|12,1,7|31,0,2|45,1,1|58,0,12", "12 12 31+ 45 58+"),
    ("years,event,count|1,Right,15|2,Right,9|1.5,Left,1", "1+x15 2+x9 1.5-"),
    ("[SITE]|17|[END]|[VALUES]|1 Jan 1969,12|5 Feb 1970,31|3 Dec 1970,45", "12 31 45"),
    ("agency\tsite_no\tdays|5s\t15s\t8n|GS\t024\t12|GS\t024\t31|GS\t024\t45", "12 31 45"),
    ("site,result,qual,checked|a,1.5,=,Yes|b,0.5,<,Yes|c,2.5,=,No|d,3,=,Yes", "1.5 0.5- 2.5 3"),
    (
        "zz,hours,lead hours|"
        + "|".join(f"{('Pompe', 'Vanne', 'Joint')[n // 6]},{n * n + 900},{n // 6 + 9}" for n in range(17)),
        " ".join(str(n * n + 900) for n in range(17)),
    ),
    ("lower,upper,TrunTime|2,3,1|5,6,1|9,,1", "1/2:3 1/5:6 1/9+"),
    ("time,status,TruncCode,TruncTime|12,1,1,0|31,0,3,5|45,1,3,9", "12 5/31+ 9/45"),
    ("Hours Status|12\t1|31\t0|45\t1", "12 31+ 45"),
    (states("time,status", "1.00E+00", "0.00E+00"), USUAL),
    (states("time,status", "１", "０"), USUAL),
    ("claim,paid|A7,$12|B2,$31|C9,$45", "12 31 45"),
    ("year,flood|1990,12|1991,45|1992,31", "12 31 45"),
]

ASKED = [
    ("time,policy limit|58,100|12,500|70,70|31,31|96,250|45,70", "'time' reaches 'policy limit'", USUAL),
    (states("time,status", "2", "1"), "'status' holds 1, 2", USUAL),
    (states("time,censored", "0", "1"), "'censored'", USUAL),
    (states("time,censor", "1", "0"), "'censor'", USUAL),
    (states("hours,Disposition", "scrapped", "kept"), "'Disposition'", USUAL),
    (states("hours,Supplier", "replaced", "original"), "'Supplier'", USUAL),
    (states("hours,zz", "P", "Q"), "'zz'", USUAL),
    (states("hours,zz", "x", ""), "'zz'", USUAL),
    (table("hours,Failure mode", "seal,none,shaft,wear,none,leak"), "'Failure mode'", USUAL),
    (
        table("hours,comments", "seal leak,removed unfailed,crack,noise,removed unfailed,hot"),
        "'comments'",
        USUAL,
    ),
    (table("time,status", "1 0 2 1 0 2"), "'status' holds 0, 1, 2", USUAL),
    (table("time,death,event", "1 0 1 1 0 1", "1 1 0 1 0 1"), "'death' and 'event'", USUAL),
    (states("1 = pulled, 0 = seized|time,status", "0", "1"), "legend", USUAL),
    (states("Failure time Censored", "0", "1", " "), "column 2", USUAL),
    ("time,status|12,0|31,0|45,0|58,0|99,1|99,1", "longest time", "12 31 45 58 99+ 99+"),
    ("zinc,censored|1,TRUE|1,TRUE|2.5,FALSE|4,FALSE", "left-censored", "1- 1- 2.5 4"),
    ("* = estimated|12 31* 45 58 70* 96", "mark", COMPLETE),
    ("12 (31) 45 58 (70) 96", "mark", USUAL),
    ("Three more were still running at the end|hours|12|31|45|58|70|96", "line 1", COMPLETE),
    (table("hours,status,zz", "1 0 1 1 0 1", "1 9 2 1 14 3"), "'zz'", "12 31+x9 45x2 58 70+x14 96x3"),
    ("inspection (h),failures|100,2|250,5|500,1", "since the one before", "0:100x2 100:250x5 250:500"),
    ("week,zinc,flag|2,<0.5,1|3,1.5,0|7,2.5,0", "'zinc'", "0.5- 1.5 2.5"),
    ("month,rainfall|1,12|7,31|7,45|3,9", "'rainfall'", "12 31 45 9"),
    ("time,strength|5,12|7,31|20,4|21,9", "'strength'", "12 31 4 9"),
    (
        table("hours,status,Group size", "1 0 1 1 0 1", "1 9 2 1 1 3"),
        "'Group size'",
        "12 31+x9 45x2 58 70+ 96x3",
    ),
    ("Still OK at,Dead by|0,5|5,10|5,15|10,", "two lists", "0:5 5:10 5:15 10+"),
    ("failure time,censoring time|12,50|,31|45,70|,70", "two lists", "12 31+ 45 70+"),
    ("min,max,obs|5,5,1|7,7,0|2,4,1|9,9,0|3,3,1", "'obs'", "5 7+ 2:4 9+ 3"),
    ("Bearing lives 12|31|45|58|70|96", "line 1", COMPLETE),
    ("hours|5|7|9999|9", "line 4: 9999", "5 7 9"),
    (
        "hours,seen,failed|4,39,0|10,53,4|14,33,2|18,73,7|22,30,5|26,41,9",
        "'failed'",
        "4x0 10x4 14x2 18x7 22x5 26x9",
    ),
    ("week,failures|1,14|2,5|3,6|4,2", "'week'", "1x14 2x5 3x6 4x2"),
    ("age,count|0-9,4|10-19,7|20-29,2", "gaps", "0:10x4 10:20x7 20:30x2"),
    ("km at purchase,km,failed|5,12,1|20,31,0|33,45,1", "'km at purchase'", "5/12 20/31+ 33/45"),
    ("t0,t1,d|5,12,1|20,31,0|33,45,1|8,50,1", "'t0'", "5/12 20/31+ 33/45 8/50"),
    ("time,time2,event|5,12,1|20,31,0|33,45,1", "'time2'", "5/12 20/31+ 33/45"),
    ("begin,finish|3,15|10,41|5,50", "'begin'", "12 31 45"),
    ("a,b|12,31|45,70|58,|96,", "'a' and 'b'", USUAL),
    ("Failed at,Removed at|12,|,31|45,|58,|,70|96,", "'Removed at'", USUAL),
    ("os_days,os,pfs_days,pfs|20,1,12,1|31,0,31,0|60,0,45,1", "'pfs_days'", "12 31+ 45"),
    ("start,end|01/02/2020,02/03/2020|03/01/2020,04/02/2020", "day, month, year or as month", "30 32"),
    (
        "installed,failed|2020-01-01,2020-01-13|2020-01-03,|2020-01-01,2020-02-03",
        "still running",
        "12 31+ 33",
    ),
    ("born,treated,died|1950-01-01,2020-01-01,2020-01-13|1960-01-01,2020-02-01,2020-03-03", "dates", "12 31"),
    ("zz,in,out|41,2020-01-01,2020-01-13|17,2020-02-01,2020-03-03", "dates", "12 31"),
    (
        "10.6,3,35,230,45|51.7,6,35,230,85|52.2,6,20,110,45|68.5,2,20,110,85",
        "column 1",
        "10.6x3 51.7x6 52.2x6 68.5x2",
    ),
    ("Cycles|302 280 135|195 267 165", "thousands", "302 280 135 195 267 165"),
    # A state or a count under another name.
    (states("hours,group", "1", "0"), "'group'", USUAL),
    (states("hours,group (1 = failed; 2 = intact)", "1", "2"), "'group", USUAL),
    ("hours,lot|5,2|7,1|9,1|11,1|14,1|20,2|20,2|20,2|20,2", "'lot'", "5+ 7 9 11 14 20+ 20+ 20+ 20+"),
    (
        "time,status|3,1|5,0|7,0|9,0|11,0|14,0|20,1|20,1|20,1|20,1|20,1|4,0|6,0|8,0",
        "longest",
        "3+ 4 5 6 7 8 9 11 14" + " 20+" * 5,
    ),
    (table("hours,status,lot", "1 0 1 1 0 1", "1 9 2 1 14 3"), "'lot'", "12 31+x9 45x2 58 70+x14 96x3"),
    ("hours,engine|100,14|200,35|300,22|400,9|500,4", "'engine'", "100x14 200x35 300x22 400x9 500x4"),
    (
        table("hours,status,zz,id,age", "1 0 1 1 0 1", "1 9 2 1 14 3", "7 8 9 11 12 15", "50 61 44 70 58 49"),
        "'zz'",
        "12 31+x9 45x2 58 70+x14 96x3",
    ),
    (
        "hours,status,batch,age|58,1,1,50|70,0,20,61|12,1,1,44|96,1,1,70|31,0,4,58|45,1,1,49",
        "'batch'",
        "12 31+x4 45 58 70+x20 96",
    ),
    (states("time,status", "1", "0") + "|A further 20 units were still running", "line 8", USUAL),
    (states("Left-censored readings|time,observed", "1", "0"), "left-censored", "12 31- 45 58 70- 96"),
    ("T,E|1,0|1,0|1,0|5,0|5,0|5,0|2,1|9,1", "left-censored", "1- 1- 1- 5- 5- 5- 2 9"),
    # Current status, and life tables.
    ("hours,inspected,failed|4,39,0|10,53,4|14,33,2", "'inspected'", "4+x39 10-x4 10+x49 14-x2 14+x31"),
    ("days,n,dead|5,20,3|10,20,8|30,20,20", "'n'", "5-x3 5+x17 10-x8 10+x12 30-x20"),
    ("age,tested,positive|2,30,4|5,25,11|9,41,33", "'age'", "2-x4 2+x26 5-x11 5+x14 9-x33 9+x8"),
    ("inspection (h),failed,intact|4,3,9|10,7,4", "inspection", "4-x3 4+x9 10-x7 10+x4"),
    (states("age at inspection (years),failed", "1", "0"), "inspection", "12- 31+ 45- 58- 70+ 96-"),
    (states("hours,failed by then", "yes", "no"), "'", "12- 31+ 45- 58- 70+ 96-"),
    (states("Current status data|days,status", "1", "0"), "inspection", "12- 31+ 45- 58- 70+ 96-"),
    ("time,n.risk,n.event|6,21,3|7,17,1|10,15,4", "'n.risk'", "6x3 6+ 7 7+ 10x4 10+x11"),
    # Censoring that no column of codes shows.
    ("hours|5|9|12|20|20|20", "largest value, 20", "5 9 12 20+ 20+ 20+"),
    ("loss,cover|5,20|20,20|9,50|50,50|12,20|30,50", "'cover'", "5 9 12 20+ 30 50+"),
    ("days,date_dead|12,2020-01-13|31,|45,2020-02-15", "'date_dead'", "12 31+ 45"),
    (states("lifespan,alive", "1", "1"), "every row is right-censored", COMPLETE),
    ("Age,qx,dx|0-1,0.25,25.5|1-5,0.4,30.5|5 and over,1.0,44.0", "'dx'", "0:1x25.5 1:5x30.5 5+x44"),
    ("Treated: 6 7+ 9 12+ 15|Control: 1 8 4 11 3", "'Treated' and 'Control'", "1 8 4 11 3"),
    ("distance,unit,failed|12,km,1|31,miles,0|45,km,1", "several units", "12 31+ 45"),
    ("day,alive|0,50|2,47|5,30|9,4", "'alive'", "0:2x3 2:5x17 5:9x26 9+x4"),
    ("age,lx,dx|0,100,40|1,60,35|2,25,25|3,0,0", "'age'", "0:1x40 1:2x35 2:3x25"),
    ("lower,upper,event|4,4,2|4,8,3|6,6,1|9,9,0", "'event'", "4- 4:8 6 9+"),
    ("time,entry,trunc time|12,2,3|31,5,4|45,9,7", "'entry'", "2/12 5/31 9/45"),
    ("INPUT dur status;|CARDS;|12 1|31 0|45 1|;", "CARDS", "12 31+ 45"),
    ("week,tested,failed|1,9,0|2,12,1|3,8,1", "'tested'", "1+x9 2- 2+x11 3- 3+x7"),
    (
        "unit time zz|" + "|".join(f"{n} {20 + n * n} {n // 12}" for n in range(1, 15)),
        "'zz'",
        " ".join(f"{20 + n * n}{'+' * (n // 12)}" for n in range(1, 15)),
    ),
    # A slip among the codes does not make a covariate of the state.
    (table("time,status", "1,0,1,1,#REF!,1"), "'status'", USUAL),
    (table("time,died", "1,0,1,1,999,1"), "'died'", USUAL),
    (table("time,zz", "1,0,1,1,see note,1"), "'zz'", USUAL),
    ("Max: 12|31|45|58|70|96", "line 1", COMPLETE),
    ("time,status|12,1|NA,1|31,0", "line 3", "12 31+"),
    ("valve,steel,n/a|valve,steel,12|valve,steel,31", "line 1", "12 31"),
]


@pytest.mark.parametrize(("text", "meant"), READ)
def test_read_without_a_question(path, text, meant):
    assert rows_of(derive.read_data(path(text))) == rows(meant)


@pytest.mark.parametrize(
    ("text", "assumption"),
    [
        (table("hours,group", "1 2 1 1 2 1"), "Every row is taken as a failure, whatever it has in 'group'."),
        (table("time,status,stage", "1 0 1 1 0 1", "1 3 2 4 2 1"), "Each row is taken as one unit."),
        (states("time,observed", "1", "0"), "Where 'observed' is 0, the lifetime is taken to be longer."),
    ],
)
def test_what_the_data_cannot_tell_is_said(path, text, assumption):
    assert assumption in str(derive.read_data(path(text)).reading)


@pytest.mark.parametrize(("text", "cause", "meant"), ASKED)
def test_a_question_offers_the_reading_that_is_meant(path, text, cause, meant):
    with pytest.raises(Ambiguous) as asked:
        derive.read_data(path(text))
    assert cause in asked.value.cause
    assert rows(meant) in [
        rows_of(derive.read_data(path(text), **offer.options)) for offer in asked.value.offers
    ]


def test_an_end_date_is_no_failure_if_a_reason_says_otherwise(path):
    file = path(
        "Installed,Removed,Reason|2020-01-01,2020-01-13,bearing failure|2020-01-01,2020-02-01,planned repair|"
        "2020-01-01,2020-02-15,seal failure|2020-01-01,,"
    )
    with pytest.raises(Ambiguous, match="'Reason' holds") as asked:
        derive.read_data(file, until="2020-03-11")
    options = {"until": "2020-03-11", **asked.value.offers[0].options}
    assert rows_of(derive.read_data(file, **options)) == rows("12 31+ 45 70+")


def test_a_question_about_a_third_outcome_is_about_that_alone(path):
    columns = (
        "died alive died transplant alive died",
        "1.4 0.7 3.2 2.1 0.9 5.5",
        "none treated none none resistant none",
    )
    with pytest.raises(Ambiguous, match="'Outcome'") as asked:
        derive.read_data(path(table("Follow-up (days),Outcome,Bilirubin,Edema", *columns)))
    assert {offer.options["event"] for offer in asked.value.offers} == {"Outcome", "none"}
