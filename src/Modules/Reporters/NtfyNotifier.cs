using System.Text;
using VBackup.Core.Configuration;
using VBackup.Core.Notifying;
using VBackup.Core.Secrets;

namespace VBackup.Modules.Reporters;

internal sealed record NtfyOptions : NotifierOptions, IValidatedOptions
{
    /// <summary>With the topic, which on a public server is all that keeps others out.</summary>
    public required Secret Url { get; init; }

    public Secret? Token { get; init; }

    public string? User { get; init; }

    public Secret? Password { get; init; }

    public IEnumerable<OptionProblem> Validate()
    {
        foreach (var problem in Http.Validate(Url).Concat(Http.ValidateLogin(Token, User, Password)))
        {
            yield return problem;
        }

        if (Url.IsResolved && Http.Parse(Url.Value).AbsolutePath == "/")
        {
            yield return new("url", "url must end in the topic, as in https://ntfy.example/backups.");
        }
    }
}

internal sealed class NtfyNotifier(NtfyOptions options) : Notifier(options)
{
    // From 4,096 bytes on, ntfy makes an attachment of a message, or refuses it.
    private const int LongestMessage = 4000;

    public override async Task SendAsync(Notice notice, CancellationToken cancel)
    {
        var (priority, tag) = notice.Severity switch
        {
            Severity.Failure => ("4", "rotating_light"),
            Severity.Warning => ("3", "warning"),
            _ => (notice.Kind == NoticeKind.Summary ? "2" : "3", "white_check_mark"),
        };
        using var request = Http.Post(Http.Below(options.Url.Value, ""), Http.Shorten(notice.Text, LongestMessage));
        request.Headers.Authorization = Http.Login("Bearer", options.Token, options.User, options.Password);
        request.Headers.Add("Title", AsHeader(notice.Title));
        request.Headers.Add("Priority", priority);
        request.Headers.Add("Tags", tag);
        await Http.SendAsync(request, cancel);
    }

    private static string AsHeader(string text) => text.All(c => c is >= ' ' and <= '~') && !text.Contains("=?", StringComparison.Ordinal)
        ? text
        : $"=?UTF-8?B?{Convert.ToBase64String(Encoding.UTF8.GetBytes(text))}?=";
}
