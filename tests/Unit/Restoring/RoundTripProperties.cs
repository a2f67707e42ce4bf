using CsCheck;
using VBackup.Cli.Wiring;
using VBackup.Core;
using VBackup.Core.Engine.Restoring;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Platform.Files;
using VBackup.Core.Reporting;

namespace VBackup.Tests.Unit.Restoring;

// These tests need root for the owners of files, and 7-Zip, borg and getfattr.
[Trait("Quick", "No")]
public sealed class RoundTripProperties : Installed
{
    [Theory]
    [InlineData("tar-zstd", "{}", 60)]
    [InlineData("tar7zip", """{ "level": 1 }""", 15)]
    [InlineData("borg", """{ "keep": { "daily": 1 } }""", 2, int.MaxValue)]
    public void Any_tree_is_restored_exactly_over_any_other(string type, string config, int count, long latestTime = 5_000_000_000)
    {
        Write("volumes/app.json", $$"""
            {
              "name": "app",
              "source_path": "./data",
              "backup": { "type": "{{type}}", "config": {{config}}, "timeframes": { "frame": "DAILY" }, "drill": { "frame": "DAILY" } }
            }
            """);
        Gen.Select(RandomTree.Entries(latestTime), RandomTree.Entries(latestTime)).ForAll(count, async trees =>
        {
            Array.ForEach(Directory.GetDirectories(Root).Except([At("volumes")]).ToArray(), FileTree.Delete);
            await RandomTree.PlantAsync(At("data"), trees.Item1);
            var original = RandomTree.Describe(At("data"));

            var results = await RunAsync(new RunRequest(Operation.Run));
            FileTree.Delete(At("data"));
            await RandomTree.PlantAsync(At("data"), trees.Item2);
            results = [.. results, .. await RunAsync(RestoreAsync)];

            Assert.All(results, result => Assert.True(result.Outcome == Outcome.Done, $"{result} {Words.Some(result.Warnings)}"));
            Assert.Equal(3, results.Count);
            Assert.Equal(original, RandomTree.Describe(At("data")));
        });
    }

    private async Task RestoreAsync(Services services)
    {
        var job = Load().Jobs[0].Job;
        var points = await services.CatalogOf(job, job.Backup).ListAsync(Cancel);
        await RestoreAsync(services, new RestoreRequest(job, job.Backup, points[0]));
    }
}
