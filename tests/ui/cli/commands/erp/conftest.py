from tests.analysis.erp.conftest import faces, study, tutorial  # noqa: F401
