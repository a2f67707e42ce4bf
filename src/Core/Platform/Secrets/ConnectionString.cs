using System.Text.RegularExpressions;
using VBackup.Core.Platform.Secrets;

namespace VBackup.Core.Secrets;

/// <summary>
/// Finds the passwords in URLs and connection strings.
/// People do not escape the characters of a password, so a URL's password is
/// taken to reach from the first colon of its login to the last <c>@</c>.
/// A URL parser would end it at a slash, and reveal the rest.
/// </summary>
public static partial class ConnectionString
{
    private const string Password = "password";

    /// <summary>Replaces the passwords in a setting that is a URL or a connection string with <c>***</c>.</summary>
    public static string HidePasswords(string setting) => Hide(NamedPassword(), Hide(UrlSetting(), setting));

    /// <summary>
    /// Whether a URL has two readings. In <c>http://nas:80/a@b</c>, the part <c>80/a</c> is either a port and a path,
    /// or a password.
    /// </summary>
    public static bool IsAmbiguous(string url) => HasPassword(url) && UrlWithAtSignAfterHost().IsMatch(url);

    /// <summary>
    /// Percent-encodes the login of a URL where a parser would stumble over the login. An ambiguous URL stays as it is.
    /// </summary>
    public static string EscapeLogin(string url)
    {
        var match = UrlSetting().Match(url);
        if (!match.Success || IsAmbiguous(url))
        {
            return url;
        }

        var user = match.Groups["user"];
        var password = match.Groups[Password];
        return $"{url[..user.Index]}{Escape(user.Value)}:{Escape(password.Value)}"
            + $"{url[(password.Index + password.Length)..]}";

        static string Escape(string part) => (EscapedLoginPart().IsMatch(part) ? part : Uri.EscapeDataString(part))
            .Replace("@", "%40", StringComparison.Ordinal);
    }

    /// <summary>Whether a setting is a URL with a password.</summary>
    internal static bool HasPassword(string setting) => UrlSetting().IsMatch(setting);

    /// <summary>Hides the passwords of the URLs within a longer text, in which white space ends a URL.</summary>
    internal static string HidePasswordsInText(string text) =>
        text.Contains("://", StringComparison.Ordinal) ? Hide(UrlInText(), text) : text;

    /// <summary>
    /// The passwords in a setting, each as it is written and as a tool may print it, escaped or unescaped.
    /// </summary>
    internal static IEnumerable<string> PasswordsIn(string setting) =>
        from pattern in new[] { UrlSetting(), UrlInText(), NamedPassword() }
        from match in pattern.Matches(setting)
        let password = match.Groups[Password].Value
        where !password.StartsWith('$') || HasPassword(setting)
        from spelling in new[] { password, Uri.EscapeDataString(password), Uri.UnescapeDataString(password) }
        select spelling;

    private static string Hide(Regex pattern, string text) => pattern.Replace(text, match =>
    {
        var password = match.Groups[Password];
        var start = password.Index - match.Index;
        return match.Value[..start] + SecretMask.Placeholder + match.Value[(start + password.Length)..];
    });

    // A setting that is one URL, with an optional prefix such as restic's "rest:". The user may be an e-mail address.
    [GeneratedRegex(@"^\s*(?:\w+:)?[a-zA-Z][\w+.-]*://(?<user>[^:/\[]*):(?<password>.+)@", RegexOptions.Singleline)]
    private static partial Regex UrlSetting();

    [GeneratedRegex(@"://[^\s:/\[]*:(?<password>\S+)@")]
    private static partial Regex UrlInText();

    // By the standard, the first "/", "?" or "#" ends the host and its port.
    // This pattern finds a valid host and port, after which an "@" still follows.
    [GeneratedRegex(@"^[^/]*//(?:[^/?#]*@)?(?:[\w.-]+|\[[^\]/]+\])(?::\d+)?[/?#].*@", RegexOptions.Singleline)]
    private static partial Regex UrlWithAtSignAfterHost();

    [GeneratedRegex(@"^(?:[a-zA-Z0-9._~!$&'()*+,;=:@-]|%[0-9a-fA-F]{2})*\z")]
    private static partial Regex EscapedLoginPart();

    // Matches settings such as rclone's ":sftp,pass=secret:" and libpq's "password='a secret'".
    [GeneratedRegex(
        """(?:(?<![a-z])pass|password|passwd|secret|token|(?:secret_access|secret|,)_?key)="""
        + """(?:"(?<password>(?:[^"]|"")+)"|'(?<password>(?:[^']|'')+)'|(?<password>[^\s,:;&"']+))""",
        RegexOptions.IgnoreCase)]
    private static partial Regex NamedPassword();
}
