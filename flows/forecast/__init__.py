"""The steps from the loaded inputs to the forecast's tables. They move data, and call models/.

`plan.py` lays a night out in partitions, `jobs.py` is what a worker does with one, and `write.py` gathers the results.
"""
