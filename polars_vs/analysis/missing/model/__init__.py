"""The imputation model: chained predictive mean matching of whole states and costs."""
