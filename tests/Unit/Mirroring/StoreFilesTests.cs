using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Files;

namespace VBackup.Tests.Unit.Mirroring;

public sealed class StoreFilesTests
{
    private const string Hash = "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef";

    [Theory]
    [InlineData($"data/01/{Hash}", true)]
    [InlineData($"index/{Hash}", true)]
    [InlineData($"snapshots/{Hash}", true)]
    [InlineData("data/0/17", true)]
    [InlineData("index.17", true)]
    [InlineData(".vbackup/guard.json", true)]
    [InlineData("data/letter.txt", false)]
    [InlineData("index.html", false)]
    [InlineData("photos/data/0/17", false)]
    public void The_files_of_a_repository_are_told_from_those_of_users(string path, bool isOfStore)
    {
        var entry = MirrorEntry.Of(RawPath.From(path), new StoredFile(path, 1, DateTimeOffset.UnixEpoch));

        Assert.Equal(isOfStore, StoreFiles.Includes(entry, isArchive: null));
    }
}
