using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Hangs;

public sealed class OnTimeTests(Lab lab) : FreezingSandbox(lab)
{
    [Fact]
    public void A_job_of_every_minute_misses_no_slot_while_the_destination_of_another_job_is_frozen()
    {
        MountDisk("usb", "ext4", "32M");
        Freeze("usb");
        Job("frozen", new { schedule = "* * * * *", backup = Backup(), sync = LocalSync(controller: null, "usb/copy") });
        Job("minutely", new { schedule = "* * * * *", backup = Backup(amount: 9), sync = LocalSync(controller: null) });

        var service = ServeWeb();
        service.Says("sync    done", times: 2);
        Eventually.Holds(() => Minutes("sync").Length == 2, () => service.Output + service.Errors);

        // The frozen sync began in the first of these minutes, and has not ended.
        var first = Minutes("backup", "frozen").Single();
        Assert.Equal([first + 1, first], Minutes("backup"));
        Assert.Equal([first + 1, first], Minutes("sync"));
        Assert.Empty(Minutes("sync", "frozen"));
        Run("backup -n frozen --force").Exits(2, "the sync of frozen is running");
        Run("restore -n minutely --from sync --wait --yes --restore-to out").Succeeds();
        Assert.Equal(Tree("data"), Tree("out"));
    }

    /// <summary>The minutes in which a job's steps of one kind began, for those that have ended, newest first.</summary>
    private long[] Minutes(string step, string job = "minutely") =>
    [
        .. Run($"history -n {job} --json").Succeeds().Json["steps"].AsArray()
            .Where(result => (string)result["step"] == step)
            .Select(result => ((DateTimeOffset)result["started"]).ToUnixTimeSeconds() / 60),
    ];
}
