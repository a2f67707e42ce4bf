using Serilog;
using VBackup.Core;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Secrets;
using VBackup.Web.Http;
using VBackup.Web.Pages;
using VBackup.Web.Views;

namespace VBackup.Web.Routes;

internal static class Responses
{
    /// <summary>Whether a refusal is given as JSON. A person who follows a link into the API gets a page.</summary>
    public static bool IsForScripts(HttpRequest request) =>
        (request.Path.StartsWithSegments("/api") || request.Path.StartsWithSegments("/metrics"))
        && !IsFollowedLink(request);

    public static IResult Json(object document, int status = StatusCodes.Status200OK) =>
        Results.Text(JsonOutput.Line(document) + "\n", "application/json; charset=utf-8", statusCode: status);

    /// <summary>Turns every exception and error status into a one-line message, as JSON or on a page.</summary>
    public static void UseRefusals(
        this WebApplication app, ILogger log, SecretMask mask) => app.Use(async (context, next) =>
    {
        try
        {
            await next(context);
            ThrowForUnexplainedError(context.Response);
        }
        catch (Exception error) when (!context.Response.HasStarted && !context.RequestAborted.IsCancellationRequested)
        {
            log.Verbose("{Trace:l}", error.ToString());
            await Explain(error, context, log, mask).ExecuteAsync(context);
        }
    });

    private static bool IsFollowedLink(HttpRequest request) =>
        HttpMethods.IsGet(request.Method)
        && request.Headers.Authorization.Count == 0
        && request.Headers.Accept.ToString().StartsWith("text/html", StringComparison.OrdinalIgnoreCase);

    /// <summary>
    /// The framework sets some error statuses without writing a body. This gives such an error a message.
    /// </summary>
    private static void ThrowForUnexplainedError(HttpResponse response)
    {
        if (response.HasStarted || response.StatusCode < StatusCodes.Status400BadRequest)
        {
            return;
        }

        var isNotFound = response.StatusCode == StatusCodes.Status404NotFound;
        var message = isNotFound ? "there is nothing at this address." : "this request is not valid here.";
        throw new RefusalException(response.StatusCode, message);
    }

    private static IResult Explain(Exception error, HttpContext context, ILogger log, SecretMask mask)
    {
        var status = error switch
        {
            RefusalException refusal => refusal.Status,
            BadHttpRequestException badRequest => badRequest.StatusCode,
            _ => StatusCodes.Status500InternalServerError,
        };
        var message = mask.Apply(BackupException.Explain(error));
        if (status == StatusCodes.Status401Unauthorized)
        {
            context.Response.Headers.WWWAuthenticate = "Bearer";
        }
        else if (status == StatusCodes.Status500InternalServerError)
        {
            log.Warning("the dashboard could not answer: {Problem:l}", message);
            if (context.User.IsAnonymous())
            {
                message = "the dashboard could not answer. The service's log says why.";
            }
        }

        return IsForScripts(context.Request)
            ? Json(new { Error = message }, status)
            : new Page("Problem", ProblemPage.Of(message)) { Status = status };
    }
}
