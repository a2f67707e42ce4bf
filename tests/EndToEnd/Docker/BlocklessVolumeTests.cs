using System.Net.Sockets;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Docker;

public sealed class BlocklessVolumeTests(Lab lab) : DockerSandbox(lab)
{
    [Fact]
    public void Files_for_which_a_volumes_storage_reports_no_blocks_are_not_stored_as_zeros()
    {
        // Through TCP the engine counts as another machine's, so vbackup cannot see what kind of storage the volume has.
        using var relay = new Relay(new UnixDomainSocketEndPoint(Engine.WithTools().Address["unix://".Length..]));
        var engine = $"tcp://127.0.0.1:{relay.Port}";
        Write("config.json", new { save_dir = "save", tmp_dir = "tmp", docker_host = engine, helper_image = ToolsImage.Name });
        Sh($"mkdir share; docker volume create -o type=none -o o=bind -o device={At("share")} {Id}-share");
        Job("app", new { source_path = $"{Id}-share", backup = Backup() });
        using var share = new Child(["/usr/bin/python3", $"{Repository.Root}/tests/EndToEnd/Assumptions/blockless-files.py", At("share")]);
        share.Says("mounted");
        try
        {
            Run("backup").Succeeds();
            Run($"volume export {Id}-share -H {engine} --helper-image {ToolsImage.Name} --output out.tar").Succeeds();

            Assert.Equal(Sh("cat share/data.txt"), Sh("tar -xOf save/app/*.tar.zst ./data.txt"));
            Assert.Equal(Sh("cat share/data.txt"), Sh("tar -xOf out.tar ./data.txt"));
        }
        finally
        {
            Sh("umount --lazy share");
        }
    }
}
