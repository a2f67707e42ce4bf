using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Volumes;

/// <summary>Two engines for one class of tests. Each has its own network namespace, for bridges and published ports.</summary>
public sealed class TwoEngines : IDisposable
{
    public DockerDaemon Near { get; } = Start();

    public DockerDaemon Far { get; } = Start();

    public void Dispose()
    {
        Near.Dispose();
        Far.Dispose();
    }

    private static DockerDaemon Start() =>
        new DockerDaemon(["unshare", "--net", "sh", "-ec", """ip link set lo up; exec "$@" """, "sh"], [], hasSlimTools: true)
            .WithTools();
}
