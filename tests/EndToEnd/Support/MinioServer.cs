namespace VBackup.Tests.EndToEnd.Support;

/// <summary>A real S3 server, which enforces locks and the rights of keys, with its own client.</summary>
public sealed class MinioServer : IDisposable
{
    public const string RootKey = "lab";

    private readonly string _root = Directory.CreateTempSubdirectory("vbm-").FullName;
    private readonly int _port = Lab.FreePort();
    private readonly Child _daemon;

    public MinioServer()
    {
        var environment = new Dictionary<string, string>
        {
            ["HOME"] = _root,
            ["MINIO_ROOT_USER"] = RootKey,
            ["MINIO_ROOT_PASSWORD"] = S3Server.SecretKey,
            ["MINIO_UPDATE"] = "off",
            ["MINIO_BROWSER"] = "off",
        };
        _daemon = new Child([CondaTools.PathOf("minio"), "server", "--address", $"127.0.0.1:{_port}", "data"], _root, environment);
        Lab.AwaitPort(_port, _daemon);
        Eventually.Holds(() => TryClient("ls", "lab").ExitCode == 0, () => _daemon.Errors);
    }

    public string Endpoint => $"http://127.0.0.1:{_port}";

    /// <summary>Runs MinIO's client, to which the server is known as <c>lab</c>.</summary>
    public string Client(params string[] arguments) => TryClient(arguments).Succeeds().Output;

    public void Dispose()
    {
        _daemon.Dispose();
        Child.Run("rm", "-rf", _root);
    }

    private Result TryClient(params string[] arguments) => Child.Run(
    [
        "env", $"MC_HOST_lab=http://{RootKey}:{S3Server.SecretKey}@127.0.0.1:{_port}", "MC_UPDATE=off",
        CondaTools.PathOf("mc"), "--config-dir", $"{_root}/client", .. arguments,
    ]);
}
