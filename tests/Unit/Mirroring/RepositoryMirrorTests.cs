using System.Text;
using VBackup.Core;
using VBackup.Core.Platform;

namespace VBackup.Tests.Unit.Mirroring;

public sealed class RepositoryMirrorTests : StoreMirroring
{
    private const string BorgCommit = "BORG_SEG commit..";

    [Fact]
    public async Task No_file_of_restic_is_ever_without_those_that_it_needs()
    {
        var old = PutBackup("old");
        Put("config", "config");
        var key = PutNamedByHash("keys", "key");
        await CutEverywhereAsync(() => CheckAsync([key, "config", .. old]), _ => Task.CompletedTask);
        Remove(old);
        var pruned = PutBackup("pruned");

        await CutEverywhereAsync(
            () => Task.WhenAll(CheckAsync(old), CheckAsync(pruned)),
            _ => Task.Run(() => Assert.Equal([key, "config", .. pruned], Copied)));
    }

    [Fact]
    public async Task The_newest_commit_of_borg_comes_after_all_data_and_before_older_commits_and_the_index()
    {
        string[] order = ["data/0/2", "data/0/10", "data/0/11", "data/0/3", "index.11"];
        foreach (var path in order.Reverse())
        {
            Put(path, path is "data/0/11" or "data/0/3" ? BorgCommit : "content");
        }

        await CutEverywhereAsync(() => CheckAsync(order), _ => Task.CompletedTask);
    }

    [Fact]
    public async Task Locks_and_unfinished_files_are_not_sent()
    {
        var backup = PutBackup("one");
        PutNamedByHash("locks", "lock");
        string[] others = [$"{backup[0]}-tmp-123", "lock.roster", "lock.exclusive/host.1-0", "index.5.tmp"];
        Array.ForEach(others, path => Put(path, "transient"));

        await SyncAsync();

        Assert.Equal(backup.ToHashSet(), Copied);
    }

    [Fact]
    public async Task A_damaged_pack_replaces_no_good_one_and_nothing_that_may_need_it_is_sent()
    {
        var first = PutBackup("first");
        await SyncAsync();
        var second = PutBackup("second");
        Put(first[0], "rot");
        Put(second[0], "rot");

        var error = await Assert.ThrowsAsync<BackupException>(SyncAsync);

        Assert.Contains($"{first[0]} is damaged", error.Message);
        Assert.Equal(first.ToHashSet(), Copied);
        Assert.Equal("pack first", Encoding.UTF8.GetString(Copy.Files[first[0]]));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public async Task A_pack_or_an_index_file_that_the_store_has_lost_stays_in_the_copy(int lost)
    {
        var backup = PutBackup("one");
        await SyncAsync();
        Remove(backup[lost]);

        await SyncAsync();

        Assert.Equal(backup.ToHashSet(), Copied);
    }

    [Fact]
    public async Task What_a_prune_of_the_copy_has_written_is_read_and_goes_with_the_next_prune_of_the_store()
    {
        var old = PutBackup("old");
        await SyncAsync();
        Copy.Files.Remove(old[0]);
        Copy.Files.Remove(old[1]);
        string[] repacked = [PutInCopy("data/ff", "repacked"), PutInCopy("index", "rewritten")];

        Assert.Equal("repacked", await FetchAsync(repacked[0]));

        await SyncAsync();
        Remove(old);
        var pruned = PutBackup("pruned");
        await CutEverywhereAsync(
            () => CheckAsync(repacked), _ => Task.Run(() => Assert.Equal(pruned.ToHashSet(), Copied)));
    }

    [Fact]
    public async Task Nothing_is_deleted_while_the_copy_has_a_snapshot_of_its_own()
    {
        var old = PutBackup("old");
        await SyncAsync();
        var own = PutInCopy("snapshots", "made in the copy");
        Remove(old);
        var pruned = PutBackup("pruned");

        Assert.True((await SyncAsync()).Spared);

        Assert.Equal([own, .. old, .. pruned], Copied);
        Copy.Files.Remove(own);
        await SyncAsync();
        Assert.Equal(pruned.ToHashSet(), Copied);
    }

    /// <summary>Asserts that the copy has each of these files only together with all before it.</summary>
    private Task CheckAsync(string[] order)
    {
        Assert.Equal(order.TakeWhile(Copied.Contains), order.Where(Copied.Contains));
        return Task.CompletedTask;
    }

    /// <summary>Writes the snapshot first, as it is older than its index and its pack after a prune.</summary>
    /// <returns>The pack, the index file and the snapshot.</returns>
    private string[] PutBackup(string name)
    {
        var snapshot = PutNamedByHash("snapshots", $"snapshot {name}");
        var index = PutNamedByHash("index", $"index {name}");
        return [PutNamedByHash("data/00", $"pack {name}"), index, snapshot];
    }

    private string PutInCopy(string folder, string content)
    {
        var path = $"{folder}/{Fingerprint.Hex(content, digits: 64)}";
        Copy.Files[path] = Encoding.UTF8.GetBytes(content);
        return path;
    }

    private string PutNamedByHash(string folder, string content)
    {
        var path = $"{folder}/{Fingerprint.Hex(content, digits: 64)}";
        Put(path, content);
        return path;
    }
}
