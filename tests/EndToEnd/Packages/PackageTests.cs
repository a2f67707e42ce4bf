namespace VBackup.Tests.EndToEnd.Packages;

public sealed class PackageTests : PackageSandbox
{
    [Fact]
    public void The_tool_package_installs_and_works()
    {
        // scripts/test.sh packs it, because that writes into the checkout, which may not be root's.
        Sh($"dotnet tool install vbackup --tool-path tools --source '{Repository.Root}/artifacts/packages'");

        AssertItBacksUpLoadsAPluginAndRestores("tools/vbackup");
    }

    [Fact]
    public void The_archive_works_through_a_link_and_without_dotnet()
    {
        StandIn("gzip", """exec "$REAL" -1 "$@" """);
        Sh($"mkdir opt; tar -xf {Package("archive")} -C opt; ln -s {At("opt/vbackup/vbackup")} bin/vbackup");

        AssertItBacksUpLoadsAPluginAndRestores($"env DOTNET_ROOT={At("nowhere")} vbackup");
    }

    [Fact]
    public void The_deb_installs_and_works_and_leaves_config_and_backups_alone_on_upgrade_and_purge()
    {
        var deb = Package("deb");
        Variables["VBACKUP_CONFIG"] = "";
        Write("bin/systemctl", $"#!/bin/sh\necho \"$*\" >> {At("systemctl.log")}\n");

        // dpkg gets this machine's own system, and all that it changes lands in the sandbox.
        Write("bin/installed", $$"""
            #!/bin/sh -e
            [ "$INSIDE" ] || INSIDE=1 exec unshare --mount "$0" "$@"
            for folder in etc usr var; do
                mkdir -p {{Root}}/$folder {{Root}}/work/$folder
                mount -t overlay -o lowerdir=/$folder,upperdir={{Root}}/$folder,workdir={{Root}}/work/$folder none /$folder
            done
            mount -t tmpfs none /run; mkdir -p /run/systemd/system
            exec "$@"
            """);
        Sh("chmod +x bin/*; installed rm -rf /etc/vbackup /var/vbackup");

        Try($"installed dpkg --install {deb}").Succeeds("vbackup init");
        AssertItBacksUpLoadsAPluginAndRestores("installed /usr/bin/vbackup", configFolder: "etc/vbackup");
        var complaints = Try("installed sh -c 'systemd-analyze verify /usr/lib/systemd/system/vbackup*'").Succeeds().Text;
        Assert.DoesNotContain("vbackup", complaints);
        Assert.Equal("2", Sh("cat usr/lib/systemd/system/*.service | grep -c '^ExecStopPost=-/usr/bin/vbackup recover$'"));
        var kept = Tree("etc/vbackup") + Tree("var/vbackup");

        Sh($"installed dpkg --install {deb}; installed dpkg --purge vbackup");

        Assert.Equal(kept, Tree("etc/vbackup") + Tree("var/vbackup"));
        Assert.NotEmpty(Directory.GetFiles(At("var/vbackup/data/snapshots")));
        Assert.Equal("", Sh("find usr -name '*vbackup*'"));
        Assert.Matches("(?s)try-restart vbackup.service.*disable --now vbackup-run.timer vbackup.service", Read("systemctl.log"));
        Assert.DoesNotContain("enable ", Read("systemctl.log"));
    }
}
