"""The paper's four data sets, and the protocol of its Table 1. Internal."""
