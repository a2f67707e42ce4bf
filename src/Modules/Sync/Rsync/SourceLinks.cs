using VBackup.Core.Contracts;

namespace VBackup.Modules.Sync.Rsync;

/// <summary>
/// Lets rsync see sources under their names on the server, wherever they really lie, so that anchored filters match.
/// </summary>
internal static class SourceLinks
{
    /// <summary>Links the sources into an empty folder.</summary>
    /// <returns>The arguments that send the sources from that folder.</returns>
    public static string[] Create(IReadOnlyList<SourceView> sources, string folder, string root)
    {
        foreach (var source in sources)
        {
            var link = Path.Join(root, folder, source.Name);
            Directory.CreateDirectory(Path.GetDirectoryName(link)!);
            Directory.CreateSymbolicLink(link, source.Directory);
        }

        return ["--relative", .. sources.Select(source => $"{root}/./{Path.Join(folder, source.Name)}{End(source)}")];
    }

    /// <summary>What follows a source's path in an argument: the slash that stands for a folder's content.</summary>
    public static string End(SourceView source) => source.IsFile ? "" : "/";
}
