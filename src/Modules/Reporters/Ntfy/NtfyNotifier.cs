using System.Text;
using VBackup.Core.Notifying;

namespace VBackup.Modules.Reporters.Ntfy;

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

    private static string AsHeader(string text) => text.All(c => c is >= ' ' and <= '~')
        && !text.Contains("=?", StringComparison.Ordinal)
        ? text
        : $"=?UTF-8?B?{Convert.ToBase64String(Encoding.UTF8.GetBytes(text))}?=";
}
