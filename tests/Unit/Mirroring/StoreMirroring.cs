using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Jobs;

namespace VBackup.Tests.Unit.Mirroring;

/// <summary>Mirrors the folder <c>store</c> to a destination in memory.</summary>
public abstract class StoreMirroring : Installed
{
    protected MemoryStore Copy { get; private set; } = new();

    /// <summary>The files at the destination, without the index.</summary>
    protected HashSet<string> Copied => [.. Copy.Files.Keys.Where(MirrorNames.IsData)];

    protected void Put(string path, string content)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(At($"store/{path}")));
        File.WriteAllText(At($"store/{path}"), content);
    }

    protected void Remove(params string[] paths) => Array.ForEach(paths, path => File.Delete(At($"store/{path}")));

    /// <summary>Cuts the next sync off after each of its changes in turn, and then lets a sync finish.</summary>
    /// <param name="checkCutOff">Looks at the copy after a cut.</param>
    /// <param name="checkFinished">Looks at the copy after the sync that follows.</param>
    protected async Task CutEverywhereAsync(Func<Task> checkCutOff, Func<SyncSummary, Task> checkFinished)
    {
        var start = Copy.Files.ToList();
        for (var changes = 0; ; changes++)
        {
            Copy = new MemoryStore { ChangesLeft = changes };
            start.ForEach(file => Copy.Files.Add(file.Key, file.Value));
            var error = await Record.ExceptionAsync(SyncAsync);
            Copy.ChangesLeft = int.MaxValue;
            if (error is null)
            {
                Assert.NotEqual(0, changes);
                return;
            }

            Assert.IsType<TimeoutException>(error);
            await checkCutOff();
            await checkFinished(await SyncAsync());
        }
    }

    internal virtual SyncRequest Complete(SyncRequest request) => request;

    protected async Task<SyncSummary> SyncAsync()
    {
        await using var services = NewServices();
        await using var step = services.Contexts.Create(new StepId("job", StepKind.Sync));
        var subject = new SyncSubject("job", [new SourceView("", At("store"), [])], IsStore: true, Bare: true, At("state"));
        var request = Complete(new SyncRequest(subject) { MayCreate = true, MayDelete = true });
        return await new MirrorUpdate(new Mirror(Copy, null, "job", "memory", step), request, step).RunAsync(Cancel);
    }

    protected async Task<string> FetchAsync(string path)
    {
        await using var services = NewServices();
        await using var step = services.Contexts.Create(new StepId("job", StepKind.Restore));
        var folder = step.Scratch.NewDirectory("out");
        await new MirrorCopy(new Mirror(Copy, null, "job", "memory", step), isStore: true, mode => mode, step)
            .FetchAsync(null, new Extraction([path], folder), Cancel);
        return File.ReadAllText(Path.Join(folder, path));
    }
}
