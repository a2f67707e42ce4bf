using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Contracts;

/// <summary>Runs against WebDAV, whose uploads are not atomic. RcloneTests tries other back ends.</summary>
public sealed class RcloneContract(Lab lab) : MirrorContract(lab)
{
    private RcloneServer _server;

    public override string Type => "rclone";

    protected override object Config
    {
        get
        {
            if (_server is null)
            {
                _server = new RcloneServer(Root);
                Write("rclone.conf", RcloneServer.Config(_server.Port));
            }

            return new { remote = "cloud:remote/app", config_file = "rclone.conf" };
        }
    }

    protected override string StockCommand => "rclone --config ../rclone.conf copy cloud:remote/app/app app; echo app";

    // The server chooses the modes.
    protected override bool IsCopyPrivate => false;

    protected override void CleanUp() => _server?.Dispose();
}
