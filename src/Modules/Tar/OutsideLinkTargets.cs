using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Modules.Tar;

/// <summary>
/// The files outside a selection that hard links within it lead to. A tar stream has a file's content only under its
/// first name, and has passed that by the time a link shows that it is needed. So one reading of the stream finds
/// these files, and a second one unpacks them too.
/// </summary>
internal sealed class OutsideLinkTargets(Extraction extraction)
{
    private const char HardLink = '1';

    private readonly List<string> _members = [.. extraction.Members.Select(member => RawPath.From(member).Bytes)];
    private readonly HashSet<RawPath> _found = [];
    private bool _isSecondReading;

    /// <summary>Runs <paramref name="unpack"/>, and once more if it has failed for want of such files.</summary>
    public async Task UnpackAsync(Func<Task> unpack, StepContext step)
    {
        try
        {
            await unpack();
        }
        catch (ToolException) when (_found.Count > 0 && !extraction.ChecksOnly)
        {
            var files = step.Files.Of(extraction.Directory);
            var root = RawPath.From(extraction.Directory);
            files.Names(root).ForEach(name => files.Delete(root / name));
            _isSecondReading = true;
            await unpack();
        }
    }

    /// <summary>
    /// An entry's name if the entry is such a file, and its link target if it leads to one. Both are null during the
    /// first reading, which only takes note of the links.
    /// </summary>
    public (RawPath? Name, RawPath? LinkTarget) Match(char type, TarMetadata metadata)
    {
        RawPath? target = null;
        if (type == HardLink && IsSelected(metadata.FullName) && !IsSelected(metadata.FullLinkTarget))
        {
            target = Normalize(metadata.FullLinkTarget);
            _found.Add(target.Value);
        }

        if (!_isSecondReading)
        {
            return default;
        }

        var name = Normalize(metadata.FullName);
        return (_found.Contains(name) ? name : null, target);
    }

    private static RawPath Normalize(RawPath stored) =>
        new(string.Join('/', stored.Bytes.Split('/').Where(name => name is not ("" or "."))));

    private bool IsSelected(RawPath stored)
    {
        var path = Normalize(stored).Bytes;
        return _members.Exists(member => member.Length == 0 || Paths.Below(member, path) is not null);
    }
}
