import pytest

import derive


@pytest.fixture(scope="session")
def smoking():
    frame = derive.dataset("smoking")
    return frame.assign(count=1 + frame.age % 3, site=frame.age % 20)


@pytest.fixture(scope="session")
def fitted(smoking):
    def fit(model="weibull", formulas="scale ~ treatment + age + employment", data=None, **options):
        options = {"weights": "none"} | options
        data = smoking if data is None else data
        return derive.fit(model, "lower", upper="upper", data=data, formulas=formulas, **options)

    return fit


@pytest.fixture(scope="session")
def weibull(fitted):
    return fitted()
