using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Hangs;

public sealed class SlowServerTests(Lab lab) : ModuleSandbox(lab)
{
    [Fact]
    public void A_silent_server_fails_a_transfer_of_rsync_but_may_take_its_time_over_checksums()
    {
        Write("config.json", new { save_dir = "save", tmp_dir = "tmp", stall_timeout = 10 });
        Write("server-rsync", $"#!/bin/sh\ncase \"$*\" in $(cat {At("slow")})) sleep 20;; esac\nexec rsync \"$@\"\n");
        Sh("chmod +x server-rsync; echo never > slow; mkdir remote");
        var config = new { host = Lab.Ssh.Login(), path_prefix = At("remote"), dirname = "app", remote_rsync = At("server-rsync") };
        Job("app", new { sync = new { type = "rsync-ssh", config, interval = Frame("DAILY"), retries = 0 } });
        Run("sync").Succeeds();

        // rsync passes --checksum to the server as the letter c before its capabilities, which start with "e.".
        Write("slow", "*c*e.*");
        Run("verify").Succeeds("done");

        Write("slow", "*");
        Run("sync --force").Fails("timeout");
    }
}
