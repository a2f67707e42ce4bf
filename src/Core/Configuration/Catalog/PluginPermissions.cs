using VBackup.Core.Files;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Configuration.Catalog;

/// <summary>Keeps root from running code that another user could have put there.</summary>
internal static class PluginPermissions
{
    private const uint GroupOrOthersMayWrite = 0b000_010_010, Sticky = 0x200;

    public static void RequireSafe(string directory)
    {
        if (!Environment.IsPrivilegedProcess)
        {
            return;
        }

        // Whoever owns the program, or a folder above it, can already replace all of it.
        var program = Paths.Real(AppContext.BaseDirectory);
        var programOwner = FileStatus.Of(RawPath.From(program))?.User;
        var visited = new HashSet<string>();
        Inspect(directory);

        void Inspect(string path)
        {
            var real = Paths.Real(path);
            foreach (var above in Ancestors(path).Select(Paths.Real).Concat(Ancestors(real)))
            {
                if (Paths.Below(above, program) is null)
                {
                    Require(above, isAbove: true);
                }
            }

            if (!visited.Add(real))
            {
                return;
            }

            Require(real, isAbove: false);
            var entries = Directory.Exists(real) ? Directory.GetFileSystemEntries(real) : [];
            foreach (var entry in entries)
            {
                Inspect(entry);
            }
        }

        void Require(string path, bool isAbove)
        {
            if (FileStatus.Of(RawPath.From(path)) is not { } status)
            {
                return;
            }

            // In a sticky folder such as /tmp, other users can add entries but not replace existing ones.
            var isStickyAncestor = isAbove && (status.Permissions & Sticky) != 0;
            var isWritableByOthers = (status.Permissions & GroupOrOthersMayWrite) != 0 && !isStickyAncestor;
            var hasOtherOwner = status.User != 0 && status.User != programOwner;
            if (hasOtherOwner || isWritableByOthers)
            {
                throw new BackupException(
                    $"other users can write to {path}, and vbackup runs as root. "
                    + "Run `chown root` and `chmod go-w` on it.");
            }
        }
    }

    private static IEnumerable<string> Ancestors(string path) =>
        Path.GetDirectoryName(path) is { } parent ? Ancestors(parent).Append(parent) : [];
}
