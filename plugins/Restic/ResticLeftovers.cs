using VBackup.Core.Repositories;

namespace VBackup.Plugins.Restic;

/// <summary>
/// Remembers that a run has written to the repository and has not pruned it. Such a run may have left data that no
/// snapshot needs, which <c>restic forget --prune</c> frees only when it also forgets a snapshot.
/// </summary>
internal sealed class ResticLeftovers(RepositoryUse use)
{
    private readonly string _marker = Path.Join(use.StateDirectory, "unpruned");

    // Null until this run has begun to write.
    private bool? _wasMarked;

    public bool AreFromEarlierRun => _wasMarked == true;

    public void NoteWriting()
    {
        _wasMarked ??= File.Exists(_marker);
        File.WriteAllBytes(_marker, []);
    }

    public void NoteCleared() => File.Delete(_marker);
}
