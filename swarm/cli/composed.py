"""`--cfg job`: printing the composed configs."""

import yaml

from swarm.planning.plan import Plan


def print_configs(plan: Plan) -> int:
    """One YAML document for each setting."""
    documents = []
    for setting in plan.settings.values():
        seeds = plan.seeds[setting.id]
        counted = seeds[-1] - seeds[0] + 1 == len(seeds)
        document = plan.first | setting.config
        document.update(seed=seeds[0] if counted else list(seeds), runs=len(seeds))
        if "count" in document["islands"]:
            document["islands"] = document["islands"] | {"placement": setting.placement}
        documents.append(document)
    print(yaml.dump_all(documents, Dumper=_Dumper, sort_keys=False, allow_unicode=True), end="")
    return 0


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True


_Dumper.add_multi_representer(str, lambda dumper, text: dumper.represent_str(str(text)))
_Dumper.add_multi_representer(float, lambda dumper, value: dumper.represent_float(float(value)))
