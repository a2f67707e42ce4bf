using VBackup.Core.Platform.Files;
using VBackup.Core.Repositories;
using VBackup.Core.Tools;

namespace VBackup.Modules.Borg;

/// <summary>
/// The archive that is made while the containers run. borg skips the files that its files cache knows, so this class
/// also keeps a first pass that cannot be trusted from deciding what a real archive holds.
/// </summary>
internal sealed class BorgFirstPass(BorgOptions options, RepositoryUse use)
{
    /// <summary>The ending of the archive's name. borg itself lists no checkpoint unless it is asked to.</summary>
    public const string Ending = ".first-pass.checkpoint";

    // Exists while the files cache may hold stale entries of a first pass. It outlasts a kill.
    private readonly string _doubtMark = Path.Join(use.StateDirectory, "files-cache-in-doubt");

    private bool _sharesCache;

    /// <summary>Whether borg compares change times. It does unless an option says otherwise.</summary>
    private bool ComparesChangeTimes =>
        !options.AdditionalOptions.Any(option => option.StartsWith("--files-cache", StringComparison.Ordinal))
        || options.AdditionalOptions.Any(option => option.Contains("ctime", StringComparison.Ordinal));

    public static bool IsNameOfOne(string archive) =>
        archive.EndsWith(Ending, StringComparison.Ordinal) || archive.Contains($"{Ending}.checkpoint");

    /// <summary>Turns a call of <c>borg create</c> into the first pass, which is to run next.</summary>
    public ToolCall Begin(ToolCall create, bool mayBeTrusted)
    {
        _sharesCache = mayBeTrusted && ComparesChangeTimes;
        if (!_sharesCache)
        {
            return create.WithEnvironment(("BORG_FILES_CACHE_SUFFIX", "first-pass"));
        }

        var call = RereadingIfInDoubt(create);
        Disk.WriteAtomically(_doubtMark, []);
        return call;
    }

    public void Trust()
    {
        if (_sharesCache)
        {
            NoteCacheIsSound();
        }
    }

    /// <summary>Makes a call of <c>borg create</c> read every file, if the files cache is in doubt.</summary>
    public ToolCall RereadingIfInDoubt(ToolCall create) => File.Exists(_doubtMark)
        ? create with { Arguments = [.. create.Arguments, "--files-cache=rechunk,ctime"] }
        : create;

    public void NoteCacheIsSound() => File.Delete(_doubtMark);
}
