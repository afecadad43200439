from fesgait.drivers.conformance import check_driver


def test_the_driver_conforms():
    check_driver("toystim")
