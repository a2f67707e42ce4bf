namespace VBackup.Tests.EndToEnd.Support;

/// <summary>A Mosquitto that takes one login, or none.</summary>
public sealed class Broker : IDisposable
{
    public const string User = "pi", Password = "mqtt-marker-secret";

    private readonly string _root = Directory.CreateTempSubdirectory("vbm-").FullName;
    private readonly Child _daemon;

    /// <param name="moreConfig">Further listeners, say.</param>
    public Broker(int? port = null, string moreConfig = "")
    {
        Port = port ?? Lab.FreePort();
        Child.Run("mosquitto_passwd", "-b", "-c", $"{_root}/passwords", User, Password).Succeeds();
        File.WriteAllText(
            $"{_root}/config",
            $"user root\nallow_anonymous true\npassword_file {_root}/passwords\nlistener {Port} 127.0.0.1\n{moreConfig}\n");
        _daemon = new Child(["mosquitto", "-c", $"{_root}/config"]);
        Lab.AwaitPort(Port, _daemon);
    }

    public int Port { get; }

    public void Dispose()
    {
        _daemon.Dispose();
        Child.Run("rm", "-rf", _root);
    }
}
