using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;

namespace VBackup.Core.Engine.Restoring;

/// <summary>How a sentence names a restore point. A mirror's only one has the id "mirror", which is no name.</summary>
internal static class RestorePointNames
{
    public static bool IsMirror(RestorePoint point) => point.Id == MirrorCopy.Id;

    public static string OfBackup(RestorePoint point) => IsMirror(point) ? "the mirror" : $"the backup {point.Id}";

    /// <summary>Names one version of a store's remote copy.</summary>
    public static string OfCopy(RestorePoint version) => IsMirror(version) ? "the mirror" : $"the copy {version.Id}";
}
