namespace VBackup.Tests.EndToEnd.Support;

/// <summary>A Mosquitto that takes one login, or none.</summary>
public sealed class Broker : IDisposable
{
    public const string User = "pi", Password = "mqtt-marker-secret";

    private readonly string _root = Directory.CreateTempSubdirectory("vbm-").FullName;
    private Child _daemon;

    /// <param name="moreConfig">Further listeners, say.</param>
    public Broker(int? port = null, string moreConfig = "")
    {
        Port = port ?? Lab.FreePort();
        Child.Run("mosquitto_passwd", "-b", "-c", $"{_root}/passwords", User, Password).Succeeds();
        File.WriteAllText(
            $"{_root}/config",
            $"user root\nallow_anonymous true\npassword_file {_root}/passwords\nlistener {Port} 127.0.0.1\n{moreConfig}\n");
        Start();
    }

    public int Port { get; }

    /// <summary>With no retained messages and no sessions.</summary>
    public void Start()
    {
        _daemon?.Dispose();
        _daemon = new Child(["mosquitto", "-c", $"{_root}/config"]);
        Lab.AwaitPort(Port, _daemon);
    }

    public void Stop()
    {
        _daemon.Signal("TERM");
        _daemon.Wait();
    }

    public void Dispose()
    {
        _daemon.Dispose();
        Child.Run("rm", "-rf", _root);
    }
}
