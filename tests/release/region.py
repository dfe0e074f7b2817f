"""A small region that uses every table and column, and the shapes of the release's results."""

import polars as pl

TABLES = {
    "facilities": "facility,x,y\nEast,12,0\nHill,6,8\nWest,0,0\n",
    "clients": "client,x,y\n007,0,3\nMill,6,0\nQuay,12,5\n",
    "leases": "facility,service,lease,days,price\n*,care,day,1,40\n*,care,week,7,150\nHill,care,week,7,110.5\nEast,test,day,1,25\nWest,test,day,1,30\nWest,test,block,4,70\n",
    "fees": "facility,service,fee,after_days\n*,care,5|10|20,3\nEast,care,0,3\nWest,test,7.25,2\n",
    "held": "facility,service,until\nWest,care,2024-03-02\nHill,care,2024-02-27\n",
    "demand": "date,client,service,count\n2024-02-26,Mill,care,2\n2024-03-01,007,care,4\n2024-03-02,Mill,care,1.5\n2024-03-02,Mill,care,1\n2024-03-04,Quay,care|test,3\n2024-03-05,007,test,2\n2024-03-06,Mill,care,0\n2024-03-09,Quay,care,6\n2024-03-12,007,care|test,1\n",
}
SETTINGS = {"start": "2024-03-01", "end": "2024-03-14", "cost_per_distance": 1.5}
PLAN = "facility,service,lease,start\nHill,care,week,2024-03-03\nEast,care,day,2024-03-04\nEast,test,day,2024-03-04\nWest,test,block,2024-03-05\nEast,care,week,2024-03-09\nWest,care,day,2024-03-12\nWest,test,day,2024-03-12\n"
POLICIES = ("paper", "primal-dual", "nearest", "myopic", "lookback", "forecast", "hedged")

COLUMNS = {
    "purchases": "facility service lease start end price reason expected_demand expected_travel_saved expected_fees_saved",
    "assignments": "date client service facility count distance cost",
    "dormant_fees": "date facility service fee",
}
SUMMARY = "policy total lease_cost travel_cost fee_cost"
STATUS = "policy last_day next_day total lease_cost travel_cost fee_cost held expiring fees_due"


def frame(text):
    return pl.read_csv(text.encode(), infer_schema=False)


def frames(**changes):
    """Arguments for `from_frames`."""
    given = TABLES | SETTINGS | changes
    return {name: frame(value) if "\n" in str(value) else value for name, value in given.items()}


def write_region(folder, **changes):
    folder.mkdir()
    settings = []
    for name, value in (TABLES | SETTINGS | changes).items():
        if "\n" in str(value):
            (folder / f"{name}.csv").write_text(value)
        elif value is not None:
            settings.append(f"{name} = {value!r}\n")
    (folder / "scenario.toml").write_text("".join(settings))
    return folder


def assert_begins(names, released):
    assert list(names)[: len(released.split())] == released.split()


def assert_tables(result):
    for table, columns in COLUMNS.items():
        assert_begins(getattr(result, table).columns, columns)


def assert_result_folder(folder, report=True):
    for table, columns in COLUMNS.items():
        header = (folder / f"{table}.csv").read_bytes().split(b"\n")[0]
        assert_begins(header.decode().split(","), columns)
    assert (folder / "summary.json").is_file()
    assert (folder / "report.html").is_file() == (folder / "plan.xlsx").is_file() == report
