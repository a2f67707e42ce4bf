using VBackup.Core.Contracts.Databases;
using VBackup.Core.Contracts.Snapshots;

namespace VBackup.Core.Contracts;

internal enum ModuleKind
{
    Backup,
    Sync,
    Check,
    Controller,
    Reporter,
    Database,
    Snapshot,
}

internal static class ModuleKinds
{
    private static readonly Dictionary<Type, ModuleKind> ByContract = new()
    {
        [typeof(IBackupModule)] = ModuleKind.Backup,
        [typeof(ISyncModule)] = ModuleKind.Sync,
        [typeof(ICheck)] = ModuleKind.Check,
        [typeof(IController)] = ModuleKind.Controller,
        [typeof(IReporter)] = ModuleKind.Reporter,
        [typeof(DatabaseModule)] = ModuleKind.Database,
        [typeof(ISnapshotModule)] = ModuleKind.Snapshot,
    };

    public static ModuleKind Of<TContract>()
    {
        if (!ByContract.TryGetValue(typeof(TContract), out var kind))
        {
            var contracts = Words.List(ByContract.Keys.Select(type => type.Name));
            throw new BackupException(
                $"{typeof(TContract).Name} is no kind of module. Register it as one of {contracts}.");
        }

        return kind;
    }
}
