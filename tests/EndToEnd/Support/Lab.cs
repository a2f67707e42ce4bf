using System.Net.NetworkInformation;

namespace VBackup.Tests.EndToEnd.Support;

/// <summary>The real servers, each started on first use, on loopback only, and ended after the last test.</summary>
public sealed class Lab : IDisposable
{
    // Below the range from which the kernel picks ports by itself.
    private static int _lastPort = Random.Shared.Next(10_000, 30_000);

    private readonly Lazy<DockerDaemon> _docker = new(() => new DockerDaemon());
    private readonly Lazy<SshServer> _ssh = new(() => new SshServer());
    private readonly Lazy<Broker> _broker = new(() => new Broker());
    private readonly Lazy<S3Server> _s3 = new(() => new S3Server());

    public S3Server S3 => _s3.Value;

    public DockerDaemon Docker => _docker.Value;

    public SshServer Ssh => _ssh.Value;

    public Broker Broker => _broker.Value;

    /// <summary>A loopback port on which nothing listens, and that no other test gets.</summary>
    public static int FreePort()
    {
        var taken = IPGlobalProperties.GetIPGlobalProperties().GetActiveTcpListeners();
        var port = Interlocked.Increment(ref _lastPort);
        return taken.Any(listener => listener.Port == port) ? FreePort() : port;
    }

    public static void AwaitPort(int port, Child server)
    {
        Eventually.Holds(
            () => server.HasExited || Child.Run("bash", "-c", $": < /dev/tcp/127.0.0.1/{port}").ExitCode == 0, () => server.Errors);
        Assert.False(server.HasExited, server.Errors);
    }

    public void Dispose()
    {
        End(_docker);
        End(_ssh);
        End(_broker);
        End(_s3);
    }

    private static void End<T>(Lazy<T> server)
        where T : IDisposable
    {
        if (server.IsValueCreated)
        {
            server.Value.Dispose();
        }
    }
}
