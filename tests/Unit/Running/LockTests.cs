using VBackup.Cli.Wiring;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.State.Locks;

namespace VBackup.Tests.Unit.Running;

/// <summary>Which steps of two jobs keep each other waiting, by their claims in the real table of locks.</summary>
public sealed class LockTests : Installed
{
    private const string Backup = """ "backup": { "type": "tar-zstd", "timeframes": { "frame": "DAILY" } } """;

    [Theory]
    [InlineData(null, "./data", "", "./data", "")]
    [InlineData("/store", "./data", """ "backup_path": "store", """, "./data", """ "backup_path": "store/inner", """)]
    [InlineData("/store", "./data", """ "backup_path": "store", """, "./store/sub", "")]
    [InlineData("/store", "./data", """ "backup_path": "store", """, "./link", "")]
    [InlineData(null, "./data", """ "backup_path": "store", """, "./store2", "")]
    [InlineData("/tmp", "./data", "", "./tmp", "")]
    [InlineData("max_parallel", "./data", """ "setup": { "before": "x" }, """, "./data", """ "setup": { "after": "y" }, """)]
    [InlineData(null, "./data", """ "setup": { "before": "x" }, """, "./data", "")]
    public async Task Two_backups_wait_for_each_other_only_if_one_writes_where_the_other_works_or_both_have_hooks(
        string cause, string firstSource, string firstKeys, string secondSource, string secondKeys)
    {
        Directory.CreateDirectory(At("store"));
        File.CreateSymbolicLink(At("link"), At("store"));
        Write("volumes/a.json", $$"""{ {{firstKeys}} "name": "a", "source_path": "{{firstSource}}", {{Backup}} }""");
        Write("volumes/b.json", $$"""{ {{secondKeys}} "name": "b", "source_path": "{{secondSource}}", {{Backup}} }""");

        await AssertBlockedAsync(cause, job => job.Backup);
    }

    [Theory]
    [InlineData(null, "usb/a", "usb/b")]
    [InlineData("/usb", "usb", "usb/b")]
    [InlineData("/data/copy", "data/copy", "usb")]
    public async Task Two_syncs_wait_for_each_other_only_if_one_writes_where_the_other_works(string cause, string first, string second)
    {
        foreach (var (name, path) in new[] { ("a", first), ("b", second) })
        {
            Write($"volumes/{name}.json", $$"""
                { "name": "{{name}}", "source_path": "./data",
                  "sync": { "type": "local", "interval": { "frame": "DAILY" }, "config": { "path": "{{path}}" } } }
                """);
        }

        await AssertBlockedAsync(cause, job => job.Syncs[0]);
    }

    [Fact]
    public async Task A_step_that_was_given_up_keeps_only_the_claims_that_it_names_and_only_until_it_ends()
    {
        await using var services = NewServices();
        await using var other = NewServices();
        Claim[] claims = [new(ClaimKind.Job, "a"), new(ClaimKind.Folder, "/usb")];
        var blockedWork = new TaskCompletionSource();
        using (var held = await services.StepLocker.LockAsync(new StepId("a", StepKind.Sync), claims, wait: false, Cancel))
        {
            held.KeepUntil(blockedWork.Task, claim => claim.Kind == ClaimKind.Folder);
        }

        (await other.StepLocker.LockAsync(new StepId("a", StepKind.Backup), claims[..1], wait: false, Cancel)).Dispose();
        var refusal = await Assert.ThrowsAsync<LockedException>(
            () => other.StepLocker.LockAsync(new StepId("a", StepKind.Sync), claims, wait: true, Cancel));
        Assert.Contains("the sync of a was given up but is still blocked", refusal.Message);

        blockedWork.SetResult();
        Eventually.Holds(() => new LockTable(services.Settings).HoldersAsync(Cancel).Result is [], () => "the claim is still there");
    }

    /// <param name="cause">A part of the message that names the first job's step. Null if neither step is to wait.</param>
    private async Task AssertBlockedAsync(string cause, Func<Job, JobPart> partOf)
    {
        await using var first = NewServices();
        await using var second = NewServices();
        var jobs = Load().Jobs;
        Assert.All(jobs, entry => Assert.Null(entry.Error));

        using var held = await TryLockAsync(first, jobs[0].Job);
        using var attempt = await TryLockAsync(second, jobs[1].Job);

        Assert.NotNull(held.Held);
        Assert.Equal(cause is null, attempt.Held is not null);
        Assert.Contains(cause ?? "", $"{attempt.Blocker}");
        held.Dispose();
        attempt.Dispose();
        using var afterwards = await TryLockAsync(second, jobs[1].Job);
        Assert.NotNull(afterwards.Held);

        async Task<LockAttempt> TryLockAsync(Services services, Job job) => await services.StepLocker.TryLockAsync(
            new StepId(job.Name, partOf(job).Kind), await services.Claims.OfStepAsync(job, partOf(job), Cancel), Cancel);
    }
}
