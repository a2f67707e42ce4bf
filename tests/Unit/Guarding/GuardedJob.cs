using System.Security.Cryptography;
using VBackup.Core.Contracts;
using VBackup.Core.Engine.Restoring;
using VBackup.Core.Files;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Platform.Files;
using VBackup.Core.Reporting;
using VBackup.Core.State.Jobs;

namespace VBackup.Tests.Unit.Guarding;

/// <summary>A job <c>app</c> with 150 text files in <c>data/</c>, on a clock that the test moves.</summary>
public abstract class GuardedJob : Installed
{
    protected const string ToLocalCopy =
        """ "sync": { "type": "local", "config": { "path": "remote" }, "interval": { "frame": "DAILY" } } """;

    private readonly MovableClock _clock = new();

    protected GuardedJob()
    {
        for (var number = 0; number < 150; number++)
        {
            Write($"data/{number}.txt", string.Concat(Enumerable.Repeat($"This is note {number}.\n", 1 + number)));
            File.SetLastWriteTimeUtc(At($"data/{number}.txt"), _clock.Now.UtcDateTime.AddDays(-1));
        }
    }

    protected override TimeProvider Clock => _clock;

    internal JobState State => NewServices().States.Load(Load().Jobs[0].Job);

    protected static string Archives(int amount, string config = "{}") =>
        $$""" "backup": { "type": "tar-zstd", "config": {{config}}, "timeframes": { "frame": "DAILY", "amount": {{amount}} } } """;

    protected void Define(params string[] parts) =>
        Write("volumes/app.json", $$"""{ "name": "app", "source_path": "./data", {{string.Join(',', parts)}} }""");

    protected void Wait(TimeSpan time) => _clock.Now += time;

    /// <summary>Runs all steps of the job a day later.</summary>
    internal async Task<IReadOnlyList<StepResult>> NextDayAsync(Operation operation = Operation.Run, bool accepts = false)
    {
        Wait(TimeSpan.FromDays(1));
        return await RunAsync(new RunRequest(operation) { AcceptChanges = accepts });
    }

    internal async Task RunDaysAsync(int days)
    {
        for (var day = 0; day < days; day++)
        {
            AssertClean(await NextDayAsync());
        }
    }

    /// <summary>Runs all steps a day later, and asserts that a dry run has named exactly the files that the copy loses.</summary>
    internal async Task<IReadOnlyList<StepResult>> NextDayAsPreviewedAsync(bool accepts = false)
    {
        Wait(TimeSpan.FromDays(1));
        var request = new RunRequest(Operation.Run) { AcceptChanges = accepts };
        await using var services = NewServices();
        var previews = await services.NewDryRun(request).PreviewAsync(Load().Jobs, Cancel);
        var before = FilesInCopy();

        var results = await RunAsync(request);

        var named = previews[^1].Actions.Where(action => action.StartsWith("delete ", StringComparison.Ordinal) && !action.Contains(':'));
        Assert.Equal(before.Except(FilesInCopy()).Select(file => $"delete {file}"), named);
        return results;

        List<string> FilesInCopy() =>
        [
            .. FileTree.Walk(RawPath.From(At("remote")), _ => false).Select(entry => $"{entry.Path}").Order(StringComparer.Ordinal),
        ];
    }

    /// <summary>The backups in the store or in the copy, newest first, and the one that a restore takes as the latest.</summary>
    internal async Task<(IReadOnlyList<RestorePoint> All, Func<string> Latest)> ListAsync(string from = "backup")
    {
        await using var services = NewServices();
        var job = Load().Jobs[0].Job;
        var catalog = services.CatalogOf(job, BackupCatalog.Origins(job, from).Single());
        var points = await catalog.ListAsync(Cancel);
        return (points, () => catalog.Selector.ChooseTrusted(points, "latest").Id);
    }

    /// <summary>Restores the latest backup of the copy into the sources.</summary>
    protected async Task RestoreAsync()
    {
        Wait(TimeSpan.FromHours(1));
        var (all, latest) = await ListAsync("sync");
        var job = Load().Jobs[0].Job;
        var request = new RestoreRequest(job, job.Syncs[0], all.Single(point => point.Id == latest()));
        var results = await RunAsync(services => RestoreAsync(services, request));
        AssertClean(results);
    }

    protected async Task<string[]> IdsAsync(string from = "backup") => [.. (await ListAsync(from)).All.Select(point => point.Id)];

    protected static void AssertClean(IEnumerable<StepResult> results) =>
        Assert.All(results, result => Assert.True(result.Outcome == Outcome.Done, Said([result])));

    protected static string Said(IEnumerable<StepResult> results) =>
        string.Join('\n', results.Select(result => $"{result.InWords()} {string.Join(' ', result.Warnings)}"));

    protected void Delete(string path) => FileTree.Delete(At(path));

    /// <summary>Puts the data aside as <c>away/</c>, and one small file in its place.</summary>
    protected void StartEmpty()
    {
        Directory.Move(At("data"), At("away"));
        Write("data/fresh.txt", "a new installation");
    }

    protected void BringDataBack()
    {
        Delete("data");
        Directory.Move(At("away"), At("data"));
    }

    protected void Scramble()
    {
        foreach (var file in new DirectoryInfo(At("data")).GetFiles())
        {
            File.WriteAllBytes(file.FullName, RandomNumberGenerator.GetBytes((int)file.Length));
        }
    }

    private sealed class MovableClock : TimeProvider
    {
        public DateTimeOffset Now { get; set; } = new(new DateTime(2026, 3, 9, 12, 0, 0));

        public override DateTimeOffset GetUtcNow() => Now.ToUniversalTime();
    }
}
