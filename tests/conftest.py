from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

# They start first, so that no process is left alone with one at the end. Those that mostly wait
# for Ray alternate with those that compute. `pytest --durations 30` shows what belongs here.
SLOW_FILES = [
    "test_clusters.py",
    "test_standing.py",
    "test_cli.py",
    "test_many_parameters.py",
    "test_ray.py",
    "test_resume_sweeps.py",
    "test_released_on_ray.py",
    "test_real_problems.py",
    "test_embedding.py",
    "test_user_cases.py",
    "test_real_fits.py",
    "test_paper.py",
    "test_docs.py",
    "test_packaging.py",
    "test_report.py",
]


def pytest_collection_modifyitems(items):
    places = {name: place for place, name in enumerate(SLOW_FILES)}
    items.sort(key=lambda item: places.get(item.path.name, len(places)))
