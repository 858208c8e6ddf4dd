from app.studies.community import reproduce


def test_the_report_sets_ours_beside_the_paper_and_the_subsidy_explains_the_published_saving():
    report = reproduce(seeds=1, data=None, homes=2)
    tables = {table.title.split(":")[0]: table for table in report.tables}
    assert list(tables) == ["Table III", "Table IV", "Table V", "Table VI", "Table VII", "Figure 7"]
    assert [row[2] for row in tables["Table IV"].rows] == [
        "1.069",
        "1.067",
        "1.068",
        "1.187",
        "1.184",
        "1.184",
    ]
    for name in ("Table IV", "Table VI", "Table VII"):
        for _, alone, _, single_price, _, with_subsidy, _, _ in tables[name].rows:
            assert float(alone) >= float(single_price)
            assert float(with_subsidy) >= float(single_price) - 0.002
