using System.Text.RegularExpressions;
using VBackup.Core.Platform;

namespace VBackup.Core.Configuration.Binding;

/// <summary><c>%h</c> in a remote path stands for a host's name, and <c>%%h</c> for those two characters.</summary>
internal static partial class HostPlaceholder
{
    public static string Expand(string path, string host) =>
        Placeholder().Replace(path, found => found.Length == 2 ? host : "%h");

    public static bool IsIn(string path) => Placeholder().Matches(path).Any(found => found.Length == 2);

    /// <summary>Checks a host's name, which becomes part of a path and must not lead to another folder.</summary>
    public static string RequireName(string host)
    {
        if (!Name().IsMatch(host))
        {
            throw new UsageException(
                $"\"{host}\" is not a host's name. Give what `hostname -s` prints on that machine.");
        }

        return host;
    }

    [GeneratedRegex("%?%h")]
    private static partial Regex Placeholder();

    [GeneratedRegex(@"^\w[\w.-]*\z")]
    private static partial Regex Name();
}
