using VBackup.Core.Configuration;
using VBackup.Core.Ssh;
using VBackup.Core.Tools;

namespace VBackup.Modules.Sync.Rsync;

internal sealed record RsyncOptions : IValidatedOptions
{
    [SharedLogin]
    public required SshHost Host { get; init; }

    [RemotePath]
    public string? PathPrefix { get; init; }

    [RemotePath]
    public required string Dirname { get; init; }

    /// <summary>Whether to send to the server. False pulls from the server.</summary>
    public bool ToRemote { get; init; } = true;

    public bool Compress { get; init; }

    /// <summary>Keeps owners, modes, hard links, ACLs and extended attributes.</summary>
    public bool Preserve { get; init; }

    public bool DetectRenamed { get; init; }

    public bool DetectRenamedLax { get; init; }

    public bool DetectMoved { get; init; }

    public string? ChmodPerms { get; init; }

    public string? LocalChmod { get; init; }

    public string? RemoteChmod { get; init; }

    public string? LocalChown { get; init; }

    public IReadOnlyList<string> Filter { get; init; } = [];

    public IReadOnlyList<string> Include { get; init; } = [];

    public IReadOnlyList<string> Exclude { get; init; } = [];

    [LocalPath(OrName = true)]
    public string LocalRsync { get; init; } = Usual.Program;

    public string? RemoteRsync { get; init; }

    public IReadOnlyList<string> AdditionalArgs { get; init; } = [];

    public static Tool Usual { get; } = new("rsync", "rsync");

    /// <summary>The copy's folder below the prefix.</summary>
    public string Folder => string.Join('/', Dirname.Split('/').Where(segment => segment is not ("" or ".")));

    public IEnumerable<OptionProblem> Validate()
    {
        // A mirror of the prefix itself would delete everything else that lies there.
        if (Folder.Length == 0 || Folder.Split('/').Any(segment => segment is ".." or "~"))
        {
            yield return new(
                "dirname",
                $"dirname must name a folder below path_prefix, not \"{Dirname}\". "
                + "Put the way there into path_prefix.");
        }
    }

    /// <summary>A folder on the server, as messages and state name it.</summary>
    public string Place(string folder) => Host.Place(RemotePath(folder));

    /// <summary>A folder on the server, as rsync spells it.</summary>
    public string Remote(string folder) => $"{Host.Login}:{RemotePath(folder)}";

    /// <summary>The path of a folder on the server. A relative path counts from the home folder.</summary>
    public string RemotePath(string folder) =>
        Path.Join(SshHost.FromHome(PathPrefix), folder) is { Length: > 0 } path ? path : ".";
}
