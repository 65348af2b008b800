"""Memory limits, read from folders laid out as the kernel's are."""

import pytest

from askt_server.operation import memory

V1, V2 = "cgroup cgroup rw,memory", "cgroup2 cgroup2 rw"
JOB = "system.slice/slurmstepd.scope/job_7"
UNIT = "system.slice/askt.service"


@pytest.mark.parametrize(
    ("membership", "root", "kind", "files"),
    [
        (f"0::/{JOB}/step_0/task_0", "/", V2, {f"{JOB}/memory.max": 500, f"{JOB}/step_0/task_0/memory.max": "max"}),
        (f"0::/{UNIT}", "/", V2, {f"{UNIT}/memory.high": 500, f"{UNIT}/memory.max": 900, "other/memory.max": 1}),
        ("0::/", "/", V2, {"memory.max": 500}),
        ("4:memory:/slurm/job_7/step_0\n1:cpu:/\n0::/", "/", V1, {"slurm/job_7/memory.limit_in_bytes": 500}),
        ("4:cpu,memory:/docker/a:b", "/docker/a:b", V1, {"memory.limit_in_bytes": 500}),
    ],
    ids=["Slurm", "systemd", "container", "Slurm, version 1", "container, version 1"],
)
def test_the_least_limit_on_the_way_up_from_the_process_counts(tmp_path, membership, root, kind, files):
    for name, limit in files.items():
        (path := tmp_path / "control groups" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{limit}\n")
    (tmp_path / "cgroup").write_text(f"{membership}\n")
    (tmp_path / "mountinfo").write_text(
        f"1 0 8:1 / / rw - ext4 /dev/sda1 rw\n2 1 0:2 {root} {tmp_path}/control\\040groups rw shared:9 - {kind}\n"
    )
    assert min(memory.memory_limits(tmp_path)) == 500


def test_a_system_without_control_groups_has_no_such_limit(tmp_path):
    assert list(memory.memory_limits(tmp_path)) == []


def test_the_server_plans_for_that_limit(monkeypatch):
    monkeypatch.setattr(memory, "memory_limits", lambda: [2**63, 500])
    assert memory.available() == 500
