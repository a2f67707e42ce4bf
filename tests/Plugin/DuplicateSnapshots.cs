using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Tools;

namespace VBackup.Tests.Plugin;

/// <summary>Takes "snapshots" with <c>cp</c>. <c>PLUGIN_FAULT</c> makes it throw when it is asked for one.</summary>
internal sealed class DuplicateSnapshots : ISnapshotModule
{
    public Task<CopyOffer?> OfferAsync(SnapshotRequest request, StepContext step, CancellationToken cancel)
    {
        if (Environment.GetEnvironmentVariable("PLUGIN_FAULT") is { } fault)
        {
            throw new InvalidOperationException(fault);
        }

        return Task.FromResult<CopyOffer?>(request.InSaveDirectory(
            folder => new CopyOffer(new Duplicate(request.Source.Directory, folder, step), "duplicate it")));
    }

    private sealed class Duplicate(string source, string folder, StepContext step) : SourceCopy(folder)
    {
        public override string Directory => Path.Join(Folder, "duplicate");

        public override Task TakeAsync(CancellationToken cancel) =>
            step.Tools.RunAsync(new Tool("cp").Call("-aT", source, Directory), cancel);
    }
}
