using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Snapshots;

namespace VBackup.Core.Configuration.Catalog;

/// <summary>
/// Keeps a faulty snapshot plugin from failing jobs, none of which has asked for it. A failed offer counts as a
/// refusal.
/// A failure to copy becomes an <see cref="IOException"/>, after which a capture reads the sources directly.
/// </summary>
internal sealed class PluginSnapshotModule(string type, ISnapshotModule plugin) : ISnapshotModule
{
    public async Task<CopyOffer?> OfferAsync(SnapshotRequest request, StepContext step, CancellationToken cancel)
    {
        try
        {
            var offer = await plugin.OfferAsync(request, step, cancel);
            if (offer?.Copy is not { } copy)
            {
                return offer;
            }

            var isRemovable = CopyFolders.IsOwn(copy.Folder)
                && copy.Snapshots.All(snapshot => snapshot.Module == type && CopyFolders.IsOwn(snapshot));
            return isRemovable
                ? offer with { Copy = new PluginCopy(type, copy) }
                : CopyOffer.None($"the snapshot module \"{type}\" uses names that vbackup has not given it");
        }
        catch (Exception error) when (!cancel.IsCancellationRequested)
        {
            return CopyOffer.None(Describe(type, error));
        }
    }

    public async Task ClearFolderAsync(string folder, StepContext step)
    {
        try
        {
            await plugin.ClearFolderAsync(folder, step);
        }
        catch (Exception error)
        {
            // The folder may be another module's. If this plugin has left something in it, the deletion reports that.
            step.Warn(Describe(type, error));
        }
    }

    public Task RemoveAsync(string name, StepContext step) =>
        RunAsync(type, () => plugin.RemoveAsync(name, step), CancellationToken.None);

    private static string Describe(string type, Exception error) =>
        $"the snapshot module \"{type}\" failed: {error.Message}";

    private static async Task RunAsync(string type, Func<Task> work, CancellationToken cancel)
    {
        try
        {
            await work();
        }
        catch (Exception error) when (!cancel.IsCancellationRequested)
        {
            throw new IOException(Describe(type, error), error);
        }
    }

    private sealed class PluginCopy(string type, SourceCopy copy) : SourceCopy(copy.Folder)
    {
        public override string Directory { get; } = copy.Directory;

        public override IReadOnlyList<SnapshotName> Snapshots { get; } = [.. copy.Snapshots];

        public override Task PrepareAsync(CancellationToken cancel) =>
            RunAsync(type, () => copy.PrepareAsync(cancel), cancel);

        public override Task CatchUpAsync(CancellationToken cancel) =>
            RunAsync(type, () => copy.CatchUpAsync(cancel), cancel);

        public override Task TakeAsync(CancellationToken cancel) =>
            RunAsync(type, () => copy.TakeAsync(cancel), cancel);

        public override Task FinishAsync(CancellationToken cancel) =>
            RunAsync(type, () => copy.FinishAsync(cancel), cancel);
    }
}
