using System.Text;
using CsCheck;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.Platform.Files;

namespace VBackup.Tests.Unit.Mirroring;

/// <summary>Changes a folder at random and mirrors it, over a link that breaks at any point.</summary>
public sealed class MirrorProperties : Installed
{
    private static readonly Dictionary<string, string> Foreign = new() { ["foreign"] = "theirs", ["shared/foreign"] = "theirs too" };

    // Few names, so that files turn into folders and back.
    private static readonly Gen<(string Path, int Kind)> Edit = Gen.Select(
        Gen.OneOf(Gen.OneOf("a", "b", "c %41").Array[1, 3].Select(names => string.Join('/', names)), Gen.Const("shared/own")),
        Gen.Int[0, 5]);

    private static readonly Gen<((string Path, int Kind)[] Edits, bool MayDelete, int BreaksAfter)[]> Stories =
        Gen.Select(Edit.Array[0, 6], Gen.Int[0, 3].Select(die => die > 0), Gen.Int[0, 10]).Array[1, 6];

    private int _serial;

    [Fact]
    public void It_never_touches_foreign_files_deletes_only_when_it_may_and_ends_equal_to_the_source() => Stories.ForAll(250, async story =>
    {
        var store = new MemoryStore();
        Foreign.ToList().ForEach(file => store.Files[file.Key] = Encoding.UTF8.GetBytes(file.Value));
        FileTree.Delete(At("data"));
        Directory.CreateDirectory(At("data"));
        foreach (var (edits, mayDelete, breaksAfter) in story)
        {
            Array.ForEach(edits, Apply);
            var before = Data(store).Values.ToHashSet();
            store.ChangesLeft = breaksAfter;

            var error = await Record.ExceptionAsync(() => SyncAsync(store, mayDelete));

            Assert.True(error is null or TimeoutException, $"{error}");
            Assert.Subset(Data(store).ToHashSet(), Foreign.ToHashSet());
            Assert.Subset(Data(store).Values.ToHashSet(), mayDelete ? [] : before);
        }

        store.ChangesLeft = int.MaxValue;
        await SyncAsync(store, mayDelete: true);

        Assert.Equal(RandomTree.Describe(At("data"), withAttributes: false), await FetchAsync(store));
        Assert.Equal(
            FileTree.Walk(RawPath.From(At("data")), _ => false).Where(entry => entry.Status.IsFile).Select(entry => $"{entry.Path}")
                .Concat(Foreign.Keys).Order(),
            Data(store).Keys.Where(MirrorNames.IsData).Order());
        Assert.Equal(0, (await SyncAsync(store, mayDelete: true)).Bytes);
    });

    private static Dictionary<string, string> Data(MemoryStore store) => store.Files
        .Where(file => !file.Key.StartsWith(".vbackup/", StringComparison.Ordinal))
        .ToDictionary(file => file.Key, file => Encoding.UTF8.GetString(file.Value));

    private void Apply((string Path, int Kind) edit)
    {
        var path = At($"data/{edit.Path}");
        foreach (var above in Paths.Above(edit.Path).Reverse().Select(folder => At($"data/{folder}")))
        {
            if (FileStatus.Of(RawPath.From(above)) is not { IsDirectory: true })
            {
                FileTree.Delete(above);
                Directory.CreateDirectory(above);
            }
        }

        FileTree.Delete(path);
        if (edit.Kind < 3)
        {
            // Of one size, so that only the time or the content tells two apart.
            File.WriteAllText(path, $"{++_serial:D8}");
            File.SetLastWriteTimeUtc(path, DateTime.UnixEpoch.AddSeconds(_serial));
        }
        else if (edit.Kind < 5)
        {
            _ = edit.Kind == 3 ? File.CreateSymbolicLink(path, "/nowhere") : Directory.CreateDirectory(path);
        }
    }

    private async Task<SyncSummary> SyncAsync(MemoryStore store, bool mayDelete)
    {
        await using var services = NewServices();
        await using var step = services.Contexts.Create(new StepId("job", StepKind.Sync));
        var subject = new SyncSubject("job", [new SourceView("", At("data"), [])], IsStore: false, Bare: true, At("state"));
        return await new MirrorUpdate(
            new Mirror(store, null, "job", "memory", step), new SyncRequest(subject) { MayCreate = true, MayDelete = mayDelete }, step)
            .RunAsync(Cancel);
    }

    private async Task<string> FetchAsync(MemoryStore store)
    {
        await using var services = NewServices();
        await using var step = services.Contexts.Create(new StepId("job", StepKind.Restore));
        var folder = step.Scratch.NewDirectory("out");
        await new MirrorCopy(new Mirror(store, null, "job", "memory", step), isStore: false, mode => mode, step)
            .FetchAsync(null, new Extraction([""], folder), Cancel);
        Assert.Empty(step.Failures);
        return RandomTree.Describe(folder, withAttributes: false);
    }
}
