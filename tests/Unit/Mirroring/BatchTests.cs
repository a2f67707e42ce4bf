using System.Text;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Modules.Sync.Folders;
using VBackup.Modules.Sync.Local;

namespace VBackup.Tests.Unit.Mirroring;

public sealed class BatchTests : Installed
{
    [Fact]
    public async Task A_batch_replaces_only_listed_files_and_leaves_nothing_of_those_that_are_refused()
    {
        Directory.CreateDirectory(At("copy"));
        File.WriteAllText(At("copy/own"), "old");
        var store = new FolderStore(new LocalFolder(At("copy"), () => WindowsLikeFolder.Writer));
        await store.ListAsync(_ => true, Cancel);
        File.WriteAllText(At("copy/foreign"), "theirs");
        string[] paths = ["own", "foreign", "foreign/below", new string('n', 300), "folder/new"];

        var written = await store.WriteBatchAsync([.. paths.Select(path => new SmallFile(path, Encoding.UTF8.GetBytes(path)))], Cancel);

        Assert.Equal(["folder/new", "own"], written.Select(file => file.Path).Order());
        Assert.Equal(
            ["folder/new", "own", "theirs"],
            Directory.GetFiles(At("copy"), "*", SearchOption.AllDirectories).Select(File.ReadAllText).Order());
    }
}
