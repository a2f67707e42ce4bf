[assembly: AssemblyFixture(typeof(VBackup.Tests.Unit.OwnEnvironment))]

namespace VBackup.Tests.Unit;

/// <summary>Keeps the code under test away from the state folder and the Docker engine of the user who runs the tests.</summary>
public sealed class OwnEnvironment : TemporaryFolder
{
    public OwnEnvironment()
    {
        Environment.SetEnvironmentVariable("XDG_STATE_HOME", At("state"));
        Environment.SetEnvironmentVariable("DOCKER_HOST", $"unix://{At("no-docker.sock")}");
    }
}
