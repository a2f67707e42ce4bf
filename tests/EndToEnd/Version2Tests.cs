using System.Text.Json.Nodes;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

/// <summary>A store as 2.x leaves it: BusyBox tar inside 7z, its own savedata, and no manifests.</summary>
public sealed class Version2Tests : Sandbox
{
    [Theory]
    [InlineData(false, "save/.module_data/wiki/savedata.json")]
    [InlineData(true, "save/wiki/.savedata.json")]
    public void A_job_lists_restores_and_continues(bool savedata_in_store, string savedata)
    {
        Sh("""
            mkdir -p volume save/wiki; mv data volume/app; cp -r volume/app volume/db; chown -R 70:70 volume/db; echo long > volume/db/$(printf 'n%.0s' {1..150})
            find volume -exec touch -d 2020-01-01 {} +
            for day in 01 02; do busybox tar -c -C volume . | 7z a -si -mhe=on '-pold key' save/wiki/2024-03-${day}_03-00-00_DAILY_wiki_backup.tar.7z; done
            """);
        var original = Tree("volume/app") + Tree("volume/db");
        Job("wiki", new
        {
            savedata_in_store,
            source_path = new[] { new { path = "./volume/app", name = "app" }, new { path = "./volume/db", name = "db" } },
            backup = Backup("tar7zip", new { type = "tar7zip", encryption_key = "old key" }, amount: 2),
        });
        Write(savedata, Savedata(DateTimeOffset.UtcNow.AddHours(-1)));

        Run("backups").Succeeds("2024-03-02_03-00-00", "2024-03-01_03-00-00");
        Run("run").Succeeds("skipped  not due");
        Sh("rm -r volume");
        Run("restore -n wiki --yes").Succeeds();
        Assert.Equal(original, Tree("volume/app") + Tree("volume/db"));

        Write(savedata, Savedata(DateTimeOffset.UtcNow.AddDays(-1)));
        Run("run").Succeeds("done", "1 pruned");
        Assert.StartsWith("2024-03-02", Archives("save/wiki")[0]);
        var state = JsonNode.Parse(Read(savedata));
        Assert.Equal(["lastsave", "nextsave", "lastsync"], state.AsObject().Select(map => map.Key));
        Assert.Equal(86400, (long)state["nextsave"]["DAILY"]["timestamp"] - (long)state["lastsave"]["DAILY"]["timestamp"]);
        Assert.Matches(@"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d$", (string)state["lastsave"]["DAILY"]["date"]);
    }

    private static object Savedata(DateTimeOffset last) =>
        new
        {
            lastsave = new { DAILY = new { timestamp = last.ToUnixTimeSeconds(), date = $"{last:yyyy-MM-dd HH:mm:ss}" } },
            nextsave = new { },
            lastsync = new { },
        };
}
