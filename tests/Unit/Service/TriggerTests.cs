using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Modules.Mqtt;
using VBackup.Service.Requests;

namespace VBackup.Tests.Unit.Service;

public sealed class TriggerTests
{
    [Theory]
    [InlineData("run", Operation.Run, false)]
    [InlineData(" Backup\r\n", Operation.Backup, false)]
    [InlineData("SYNC  force", Operation.Sync, true)]
    [InlineData("""{"Operation": "VERIFY", "force": "true", "name": null,}""", Operation.Verify, true)]
    public void A_trigger_is_read_trimmed_and_in_any_letter_case(string payload, Operation operation, bool force) =>
        Assert.Equal(new Request(new RunRequest(operation) { Force = force }), Parse(payload).Request);

    [Theory]
    [InlineData("restore")]
    [InlineData("run --accept-changes")]
    [InlineData("run force; reboot")]
    [InlineData("[]")]
    [InlineData("{")]
    [InlineData("{}")]
    [InlineData("""{"operation": "restore"}""")]
    [InlineData("""{"operation": "3"}""")]
    [InlineData("""{"operation": "run", "accept_changes": true}""")]
    [InlineData("""{"operation": "run", "dry_run": true, "DRY_RUN": false}""")]
    [InlineData("""{"operation": "run", "dry_run": "yes"}""")]
    [InlineData("""{"operation": "run", "name": ["db"]}""")]
    [InlineData("""{"operation": "run", "name": "\ud800"}""")]
    [InlineData("""{"operation": "run", "name": "a\nb"}""")]
    [InlineData("""{"operation": "verify", "dry_run": true}""")]
    [InlineData("""{"operation": "backup", "to": "nas"}""")]
    [InlineData("""{"operation": "sync", "from": "nas"}""")]
    public void Anything_else_is_refused_with_a_reason(string payload) =>
        Assert.True(Parse(payload) is { Request: null, Refusal.Length: > 0 });

    [Fact]
    public void A_refusal_keeps_the_id() => Assert.Equal("7", Parse("""{"id": 7, "operation": "delete"}""").Id);

    [Fact]
    public async Task Equal_requests_merge_until_theirs_begins_and_the_queue_is_bounded()
    {
        var (queue, run) = (new RequestQueue(), Parse("run").Request);
        queue.TryAdd(run, "a");
        var first = await queue.NextAsync(TestContext.Current.CancellationToken);
        Assert.Equal(run, first.Request);
        queue.TryAdd(run, "b");
        queue.Begin(first);
        queue.TryAdd(run, "c");
        queue.Finish(first, RequestResult.For(run, RequestOutcome.Done));
        Assert.Equal(["a", "b"], first.TriggerIds);

        var others = Enumerable.Range(0, 500)
            .Count(number => queue.TryAdd(run with { Run = run.Run with { JobName = $"{number}" } }) is not null);
        var joined = Enumerable.Range(0, 5000).Count(number => queue.TryAdd(run, $"{number}") is not null);

        Assert.Equal((99, 900), (others, joined));
        Assert.NotNull(queue.TryAdd(run with { Run = run.Run with { Unattended = true } }));
        Assert.Equal(101, queue.Close().Count);
        Assert.Null(queue.TryAdd(run with { IsDryRun = true }));
    }

    private static Trigger Parse(string payload) => Trigger.Parse(new MqttMessage("topic", payload));
}
