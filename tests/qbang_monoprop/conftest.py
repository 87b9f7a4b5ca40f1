from importlib.util import find_spec

collect_ignore_glob = [] if find_spec("monoprop") else ["test_*.py"]
