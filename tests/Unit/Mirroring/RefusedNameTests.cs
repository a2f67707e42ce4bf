using CsCheck;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Platform.Files;
using VBackup.Modules.Sync.Folders;
using VBackup.Modules.Sync.Local;

namespace VBackup.Tests.Unit.Mirroring;

/// <summary>Mirrors to a destination that refuses, confuses and alters names.</summary>
public sealed class RefusedNameTests : Installed
{
    private static readonly Gen<string> Paths = Gen.Select(
        Gen.OneOf("", "d/", "D/", "d./", "d:/"),
        Gen.OneOf("a", "A", "a.", "a:b", "FOREIGN", new string('n', WindowsLikeFolder.LongestName + 1)),
        (folder, name) => folder + name);

    private static readonly Gen<(string[] Paths, int BreaksAfter)[]> Stories = Gen.Select(Paths.Array[0, 5], Gen.Int[0, 20]).Array[1, 4];

    private int _serial;

    [Fact]
    public void Every_name_comes_back_wherever_the_link_breaks() => Stories.ForAll(30, async story =>
    {
        Array.ForEach(["data", "copy"], folder => FileTree.Delete(At(folder)));
        Array.ForEach(["data", "copy"], folder => Directory.CreateDirectory(At(folder)));
        File.WriteAllText(At("copy/foreign"), "theirs");
        foreach (var (paths, breaksAfter) in story)
        {
            Array.ForEach(paths, CreateOrDelete);
            var error = await Record.ExceptionAsync(() => SyncAsync(new WindowsLikeFolder(At("copy")) { ChangesLeft = breaksAfter }));
            Assert.True(error is null or TimeoutException, $"{error}");
        }

        await SyncAsync(new WindowsLikeFolder(At("copy")));

        Assert.Equal(RandomTree.Describe(At("data"), withAttributes: false), await FetchAsync());
        Assert.Equal("theirs", File.ReadAllText(At("copy/foreign")));
        Assert.Equal(0, (await SyncAsync(new WindowsLikeFolder(At("copy")))).Bytes);
    });

    [Fact]
    public async Task A_file_that_its_namesake_has_overwritten_is_sent_again()
    {
        Array.ForEach(["Mark.h", "mark.h"], CreateOrDelete);
        await SyncAsync(new LocalFolder(At("copy"), () => WindowsLikeFolder.Writer));
        File.Move(At("copy/mark.h"), At("copy/Mark.h"), overwrite: true);

        await SyncAsync(new WindowsLikeFolder(At("copy")));

        Assert.Equal(RandomTree.Describe(At("data"), withAttributes: false), await FetchAsync());
    }

    [Fact]
    public async Task A_file_that_arrives_under_another_name_is_taken_back_and_gets_a_substitute()
    {
        CreateOrDelete("caf\u00e9");

        await SyncAsync(new WindowsLikeFolder(At("copy")));

        Assert.Empty(Directory.GetFiles(At("copy")));
        Assert.Equal(RandomTree.Describe(At("data"), withAttributes: false), await FetchAsync());
    }

    [Theory]
    [InlineData(".vbackup-renamed/a-1", true)]
    [InlineData(".vbackup-renamed/../../a", false)]
    [InlineData("foreign", false)]
    public void An_index_can_name_a_substitute_only_in_their_folder(string name, bool isSound) =>
        Assert.Equal(isSound, new MirrorEntry("a", 0x8000, 0, 0, 0, 0, 0) { StoredAs = name }.IsSound);

    private void CreateOrDelete(string path)
    {
        var file = At($"data/{path}");
        Directory.CreateDirectory(Path.GetDirectoryName(file));
        if (File.Exists(file))
        {
            File.Delete(file);
        }
        else
        {
            File.WriteAllText(file, $"{++_serial:D8}");
        }
    }

    private async Task<SyncSummary> SyncAsync(IFolder folder)
    {
        await using var services = NewServices();
        await using var step = services.Contexts.Create(new StepId("job", StepKind.Sync));
        var subject = new SyncSubject("job", [new SourceView("", At("data"), [])], IsStore: false, Bare: true, At("state"));
        var request = new SyncRequest(subject) { MayCreate = true, MayDelete = true };
        return await new MirrorUpdate(new Mirror(new FolderStore(folder), null, "job", "copy", step), request, step).RunAsync(Cancel);
    }

    private async Task<string> FetchAsync()
    {
        await using var services = NewServices();
        await using var step = services.Contexts.Create(new StepId("job", StepKind.Restore));
        var folder = step.Scratch.NewDirectory("out");
        var mirror = new Mirror(new FolderStore(new WindowsLikeFolder(At("copy"))), null, "job", "copy", step);
        await new MirrorCopy(mirror, isStore: false, mode => mode, step).FetchAsync(null, new Extraction([""], folder), Cancel);
        Assert.Empty(step.Failures);
        return RandomTree.Describe(folder, withAttributes: false);
    }
}
