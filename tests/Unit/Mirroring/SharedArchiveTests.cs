using VBackup.Core.Contracts;

namespace VBackup.Tests.Unit.Mirroring;

public sealed class SharedArchiveTests : StoreMirroring
{
    private const string Content = "the archive";

    private bool _shares = true;

    public SharedArchiveTests() => Array.ForEach(["weekly", "daily"], name => Put(name, Content));

    [Fact]
    public Task An_archive_is_stored_once_wherever_its_first_sync_is_cut_off() => CutEverywhereAsync(
        () => Task.CompletedTask,
        async _ =>
        {
            Assert.Equal(["weekly"], Copied);
            Assert.Equal((Content, Content), (await FetchAsync("daily"), await FetchAsync("weekly")));
        });

    [Theory]
    [InlineData("weekly", "daily")]
    [InlineData("daily", "weekly")]
    public async Task The_file_stays_until_its_last_name_is_pruned(string first, string last)
    {
        Assert.Equal(Content.Length, (await SyncAsync()).Bytes);
        Remove(first);

        await CutEverywhereAsync(
            async () => Assert.Equal(Content, await FetchAsync(last)),
            async summary => Assert.Equal((0, Content), (summary.Bytes, await FetchAsync(last))));

        Remove(last);
        await CutEverywhereAsync(() => Task.CompletedTask, _ => Task.Run(() => Assert.Empty(Copied)));
    }

    [Fact]
    public async Task A_name_that_is_pruned_before_an_interrupted_sync_goes_on_takes_nothing_with_it()
    {
        Copy.ChangesLeft = 1;
        await Assert.ThrowsAsync<TimeoutException>(SyncAsync);
        Copy.ChangesLeft = int.MaxValue;
        Remove("weekly");

        await SyncAsync();

        Assert.Single(Copied);
        Assert.Equal(Content, await FetchAsync("daily"));
    }

    [Fact]
    public async Task A_damaged_file_is_sent_once_for_both_names()
    {
        await SyncAsync();
        Copy.Files["weekly"] = [];

        Assert.Equal(Content.Length, (await SyncAsync()).Bytes);

        Assert.Equal((Content, Content), (await FetchAsync("daily"), await FetchAsync("weekly")));
    }

    [Fact]
    public async Task Names_that_have_a_file_each_keep_it()
    {
        _shares = false;
        await SyncAsync();
        _shares = true;
        Assert.Equal(0, (await SyncAsync()).Bytes);
        Remove("weekly");

        await SyncAsync();

        Assert.Equal(["daily"], Copied);
        Assert.Equal(Content, await FetchAsync("daily"));
    }

    internal override SyncRequest Complete(SyncRequest request) =>
        request with { IsOwnBackup = _ => true, SharedArchives = _shares ? [["weekly", "daily"]] : [] };
}
