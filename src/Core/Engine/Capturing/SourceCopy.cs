using VBackup.Core.State.Undo;

namespace VBackup.Core.Engine.Capturing;

/// <summary>One way to keep a source as it stood while the containers were held. The steps come in this order.</summary>
/// <param name="folder">Its own, private and empty at first. <see cref="CaptureJournal"/> removes it.</param>
internal abstract class SourceCopy(string folder)
{
    public string Folder => folder;

    /// <summary>Where the source's files can be read in the end.</summary>
    public abstract string Directory { get; }

    /// <summary>What it has to remove beside its folder.</summary>
    public virtual IReadOnlyList<string> ZfsSnapshots => [];

    /// <summary>The long part of the work, while the containers run.</summary>
    public virtual Task PrepareAsync(CancellationToken cancel) => Task.CompletedTask;

    /// <summary>Just before they are held. It leaves nothing unwritten that their stop would have to wait for.</summary>
    public abstract Task CatchUpAsync(CancellationToken cancel);

    /// <summary>While they are held.</summary>
    public abstract Task TakeAsync(CancellationToken cancel);

    /// <summary>Once they run again.</summary>
    public abstract Task FinishAsync(CancellationToken cancel);
}
